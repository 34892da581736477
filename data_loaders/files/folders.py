"""A folder's recordings, and nothing outside it."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from data_loaders.arrays import limits
from data_loaders.errors import DataError
from data_loaders.files.companions import is_paperwork, recordings_among
from data_loaders.files.formats import MONTAGES, folder_of
from data_loaders.files.names import ending, is_litter, natural_order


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
    """What can be opened, by its name in a list, each with its companions and BIDS sidecars.

    A subfolder whose recordings could go together is an entry too, as for a group or a series.
    """
    paths = sorted(islice(walk(folder), limits.MAX_FILES), key=natural_order)
    recordings = recordings_among(paths)
    taken = {companion for _, own in recordings.values() for companion in own}
    by_folder: dict[Path, dict[Path, list[Path]]] = {}
    kinds: dict[Path, set[str]] = {}
    for path in paths:
        found, own = recordings.get(path, (None, []))
        if found and found.kind and not is_paperwork(path):
            place = folder_of(path, found) or path.absolute()
            place = place if folder.absolute() in place.parents else path.absolute()
            kinds.setdefault(place.parent, set()).add(found.kind)
            own = [*own, *(_sidecars(place, folder) if found.kind == "eeg" else [])]
            by_folder.setdefault(place.parent, {})[place] = list(dict.fromkeys([path, *own]))
        elif ending(path) in (*MONTAGES, ".zip") and path not in taken:
            by_folder.setdefault(path.absolute().parent, {})[path.absolute()] = [path]
            if ending(path) == ".zip":
                kinds.setdefault(path.absolute().parent, set()).add("")
    entries = {}
    for parent, listed in by_folder.items():
        within = parent.relative_to(folder.absolute())
        if len(listed) > 1 and kinds.get(parent) in ({"eeg"}, {"fmri"}, {"images"}, {"audio"}):
            together = dict.fromkeys(path for own in listed.values() for path in own)
            entries[f"{within.as_posix()}/ (all {len(listed)})"] = list(together)
        entries |= {(within / place.name).as_posix(): own for place, own in listed.items()}
    return entries


def _sidecars(recording: Path, folder: Path) -> list[Path]:
    if not recording.name.startswith("sub-"):
        return []
    from data_loaders.eeg.bids.files import SIDECARS, sidecars

    found = [path for kind in SIDECARS for path in sidecars(recording, [], kind)]
    return [path for path in found if is_inside(folder, path)]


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
