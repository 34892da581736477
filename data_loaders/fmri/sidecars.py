"""The JSON files that describe a scan, by the inheritance of BIDS."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from data_loaders.dataset import DataError
from data_loaders.files import bids
from data_loaders.files.names import ending, is_litter, shared_name


def sidecars_of(scan: Path, given: Iterable[Path]) -> list[Path]:
    """The one that counts most comes first: the nearest, and then the one with most entities."""
    known = {absolute(path): path for path in given}
    folders = levels(absolute(scan))
    has_root = len(folders) > 1
    found = []
    for folder in folders if has_root else absolute(scan).parents:
        near = _jsons(folder) if folder in folders else [p for p in known if p.parent == folder]
        own = [path for path in near if shared_name(path) == shared_name(absolute(scan))]
        inherited = [path for path in near if path not in own and _applies(path, scan)]
        found += own + sorted(inherited, key=lambda path: -len(bids.entities(path)))
    return [known.get(path, path) for path in found]


def repetition_time(path: Path) -> float | None:
    seconds = _seconds(path, "RepetitionTime")
    return seconds if seconds is not None and 0.01 <= seconds < 50 else None


def start_time(path: Path) -> float | None:
    """The moment in each volume to which fMRIPrep corrected the slices' timing."""
    return _seconds(path, "StartTime")


def _seconds(path: Path, key: str) -> float | None:
    try:
        seconds = json.loads(path.read_bytes()).get(key)
    except (ValueError, AttributeError) as error:
        raise DataError(f"{path.name} is not a JSON object. Mend it, or remove it.") from error
    is_number = isinstance(seconds, int | float) and not isinstance(seconds, bool)
    return float(seconds) if is_number and abs(seconds) < 1e9 else None


def absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # links stay: DataLad keeps the files themselves elsewhere


def levels(scan: Path) -> list[Path]:
    """The scan's folder and, in a BIDS tree, those above it up to the dataset's root."""
    subject = f"sub-{bids.entities(scan).get('sub')}"
    for depth, folder in enumerate(scan.parents[:3]):
        if folder.name.casefold() == subject:
            return list(scan.parents[: depth + 2])
    return [scan.parent]


def _jsons(folder: Path) -> list[Path]:
    paths = sorted(folder.iterdir()) if os.access(folder, os.R_OK) else []
    return [p for p in paths if ending(p) == ".json" and not is_litter(Path(p.name))]


def _applies(sidecar: Path, scan: Path) -> bool:
    name, theirs = bids.parse(sidecar), bids.entities(scan)
    is_alike = name.is_regular and name.suffix == bids.parse(scan).suffix
    return is_alike and "sub" in theirs and bids.entities(sidecar).items() <= theirs.items()
