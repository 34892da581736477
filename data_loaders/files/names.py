"""File names, in which letter case never matters."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path, PurePath

_LITTER = ("__macosx", "thumbs.db", "desktop.ini")


def ending(path: Path) -> str:
    """In lower case, as ".edf", ".nii.gz" or Curry's ".cdt.dpa"."""
    found = re.search(r"(\.cdt\.(dp[ao]|ce[fo])|\.[^.]+(\.gz)?)$", path.name.lower())
    return found[0] if found else ""


def stem(path: Path) -> str:
    return path.name[: len(path.name) - len(ending(path))]


def shared_name(path: Path) -> Path:
    """What a file has in common with its companions: its folder and its name before the ending."""
    return path.parent / stem(path).casefold()


def natural_order(path: Path) -> list[list[int | str]]:
    """A sort key that puts vol2 before vol10."""
    pieces = (re.split(r"([0-9]+)", part.casefold()) for part in path.parts)
    return [[int(text) if i % 2 else text for i, text in enumerate(part)] for part in pieces]


def is_litter(relative: PurePath) -> bool:
    """Hidden files, and what macOS, Windows and an open spreadsheet leave in folders."""
    names = [part.casefold() for part in relative.parts]
    return any(name.startswith((".", "~$")) or name in _LITTER for name in names)


def joint_name(paths: list[Path]) -> str:
    """What a dataset made of these files is called."""
    return paths[0].name if len(paths) == 1 else f"{paths[0].name} and {len(paths) - 1} more"


def short_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    names = {path: path.name for path in paths}
    for depth in range(2, max((len(path.absolute().parts) for path in paths), default=0) + 1):
        counts = Counter(names.values())
        for path in [path for path in paths if counts[names[path]] > 1]:
            names[path] = "/".join(path.absolute().parts[-depth:])
    return names


def below_common_folder(paths: Sequence[Path]) -> dict[Path, tuple[str, ...]]:
    """Each file's folders, in lower case, below the one that holds them all."""
    folders = {path: path.absolute().parent.parts for path in paths}
    levels = zip(*folders.values(), strict=False)
    depth = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return {path: tuple(map(str.casefold, parts[depth:])) for path, parts in folders.items()}
