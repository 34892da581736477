"""A folder's recordings, and nothing outside it."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from data_loaders import limits
from data_loaders.errors import DataError
from data_loaders.names import ending, is_litter, natural_order, shared_name
from data_loaders.sorting import MONTAGES, READER_OF, TABLES, is_paperwork

_COMPANIONS = {
    ".set": (".fdt", ".dat"),
    ".vhdr": (".vmrk", ".eeg", ".dat"),
    ".nii": (".json",),
    ".img": (".hdr", ".hdr.gz", ".mat", ".json"),
}


def is_inside(folder: Path, path: Path) -> bool:
    """Wherever symbolic links lead."""
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):  # does not enter linked folders
        folders[:] = sorted(name for name in folders if not is_litter(Path(name)))
        for path in (Path(parent, name) for name in names if not is_litter(Path(name))):
            if os.path.isfile(path) and (not path.is_symlink() or is_inside(folder, path)):
                yield path


def files_in(folder: Path) -> list[Path]:
    paths = list(islice(walk(folder), limits.MAX_FILES + 1))
    if not paths:
        raise DataError(f"The folder {folder.name} holds no files. Check its name.")
    if len(paths) > limits.MAX_FILES:
        raise DataError(f"{folder.name} holds over {limits.MAX_FILES:,} files. Give fewer.")
    return sorted(paths, key=natural_order)


def catalogue(folder: Path) -> dict[str, list[Path]]:
    """What can be opened, by its name in a list, each with its like-named companions.

    A subfolder whose recordings could go together is an entry too, as for a group or a series.
    """
    alike: dict[Path, list[Path]] = {}
    for path in sorted(islice(walk(folder), limits.MAX_FILES), key=natural_order):
        alike.setdefault(shared_name(path), []).append(path)
    by_folder: dict[Path, dict[Path, list[Path]]] = {}
    for paths in alike.values():
        by_folder.setdefault(paths[0].parent, {}).update(_with_companions(paths))
    entries = {}
    for parent, found in by_folder.items():
        readers = {READER_OF.get(ending(path)) for path in found if ending(path) not in MONTAGES}
        if len(found) > 1 and len(readers) == 1 and readers.isdisjoint({TABLES, None}):
            name = f"{parent.relative_to(folder).as_posix()}/ (all {len(found)})"
            entries[name] = [path for paths in found.values() for path in paths]
        entries |= {path.relative_to(folder).as_posix(): paths for path, paths in found.items()}
    return entries


def _with_companions(alike: list[Path]) -> dict[Path, list[Path]]:
    found = {}
    for path in alike:
        reader = READER_OF.get(ending(path))
        if ending(path) in (*MONTAGES, ".zip"):
            found[path] = [path]
        elif reader and ending(path) in reader.recordings and not is_paperwork(path):
            needs = _COMPANIONS.get(ending(path).removesuffix(".gz"), ())
            found[path] = [path, *(other for other in alike if ending(other) in needs)]
    taken = {companion for paths in found.values() for companion in paths[1:]}
    return {path: paths for path, paths in found.items() if path not in taken}


def check_inside(folder: Path, paths: Iterable[Path]) -> None:
    for path in paths:
        if not is_inside(folder, path):
            raise DataError(f"{path.name} is a link to outside the data folder. Copy it in.")


def size_of(folder: Path) -> int:
    """In bytes, while its files may be coming and going."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                total += os.path.getsize(os.path.join(parent, name))
    return total
