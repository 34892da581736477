"""A role for every file, whether or not it was read."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from data_loaders.dataset import Dataset
from data_loaders.files.formats import Format
from data_loaders.files.names import short_names
from data_loaders.files.sorting import Sorted
from data_loaders.roles import Assignment, Role

_EITHER = (Role.series, Role.not_used)


def assign(dataset: Dataset, given: Sequence[Path], sorting: Sorted, scratch: Path | None) -> None:
    """Shorten the names of the roles that the reader gave, and add the other files'."""
    told = {Path(each.name): each for each in dataset.file_roles}
    used = {path.absolute() for path in dataset.files}
    paths = list({path.absolute(): path for path in [*given, *dataset.files, *told]}.values())
    names = short_names(paths)
    dataset.file_roles = [
        replace(told.get(path) or _guess(path, path.absolute() in used, sorting), name=names[path])
        for path in paths
    ]
    dataset.file_places = {names[path]: _place(path, scratch) for path in paths}


def _place(path: Path, scratch: Path | None) -> Path:
    """What comes from a ZIP is relative, as it is unpacked somewhere else each time."""
    return path.relative_to(scratch) if scratch in path.parents and scratch else path.absolute()


def _guess(path: Path, is_used: bool, sorting: Sorted) -> Assignment:
    found, owner = sorting.formats.get(path), sorting.companions.get(path)
    is_own = found is not None and found.kind == sorting.kind
    if found and is_own and is_used:
        return Assignment("", "file", Role.series, f"in the {found.name} format", _EITHER)
    if is_used:
        evidence = f"goes with {owner.name}" if owner else "goes with the recording"
        return Assignment("", "file", Role.sidecar, evidence, (Role.sidecar,))
    allowed = _EITHER if is_own else (Role.not_used,)
    return Assignment("", "file", Role.not_used, _why_not(found, is_own), allowed)


def _why_not(found: Format | None, is_own: bool) -> str:
    if found is None or is_own:
        return "no part of the recording"
    if not found.kind:
        return f"in the {found.name} format, which is not read"
    return f"no part of the recording ({found.name})"
