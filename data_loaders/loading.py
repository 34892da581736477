"""From paths to a Dataset: whatever goes wrong on the way is a DataError that names the file."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from data_loaders import in_memory
from data_loaders.dataset import DataError, Dataset
from data_loaders.errors import FAULTS, cause_of
from data_loaders.files import file_roles
from data_loaders.files.archives import unpack
from data_loaders.files.companions import is_montage
from data_loaders.files.folders import files_in
from data_loaders.files.formats import ENDINGS, KINDS, folder_of
from data_loaders.files.names import ending, is_litter
from data_loaders.files.signatures import mislabelling
from data_loaders.files.sorting import CONVERSIONS, Sorted, looks_like_a_folder, sort_out
from data_loaders.roles import CHOSEN, LoadOptions, Role
from data_loaders.wording import listed
from picard_errors import UserError


def load(path: Any, *more_paths: Any, kind: str | None = None) -> Dataset:
    """Read data from files, or take them from memory.

    Parameters
    ----------
    path : path, Raw, Epochs, nibabel image, DataFrame, array, or a list of one of these
        A file brings its companions, and a ZIP or a folder stands for the files in it. What is in
        memory is copied, and read as its file would be. An array's signals lie along its shorter
        side.
    *more_paths
        What goes with it: further runs or subjects, a mask, or electrode positions.
    kind : {"eeg", "fmri", "table", "images", "audio"}, optional
        Overrules the guess of the kind of data.

    Returns
    -------
    Dataset
        Its `prepare` makes the matrix for ICA.

    Raises
    ------
    DataError
        If a file cannot be used, with its name, the cause and the remedy.

    Examples
    --------
    >>> import numpy as np
    >>> from data_loaders import load
    >>> dataset = load(np.random.default_rng(0).laplace(size=(1000, 3)))
    >>> dataset.prepare()
    <Problem | table: 3 signals x 1,000 samples>
    """
    if kind is not None and kind not in KINDS:
        raise DataError(f"`kind={kind!r}` is not a kind of data. Use one of: {', '.join(KINDS)}.")
    sources = [*in_memory.as_list(path), *more_paths]
    if not (sources and all(isinstance(each, str | os.PathLike) for each in sources)):
        dataset, own_kind = in_memory.read(sources, kind)
        return _of_kind(dataset, Sorted(own_kind, [], {}, {}, ()), kind)
    given = [Path(each) for each in sources]
    paths = _existing_files(given)
    is_folder = any(each.is_dir() or ending(each) == ".zip" for each in given)
    load_options = LoadOptions(kind, is_folder=is_folder or looks_like_a_folder(paths))
    dataset = _load(paths, load_options, {})
    dataset.read_again = partial(_load, paths, load_options)
    return dataset


def _load(paths: list[Path], load_options: LoadOptions, roles: Mapping[Path, Role]) -> Dataset:
    """`roles` are by the places in `Dataset.file_places`."""
    archives = [each for each in paths if ending(each) == ".zip"]
    if not archives:
        return _read(paths, replace(load_options, files=roles), None)
    with TemporaryDirectory(prefix="picard-lab-", ignore_cleanup_errors=True) as scratch:
        load_options = replace(
            load_options, files={scratch / place: role for place, role in roles.items()}
        )
        try:
            dataset = _read(_unpacked(paths, Path(scratch)), load_options, Path(scratch))
        except DataError as error:
            message = re.sub(re.escape(scratch) + r"[/\\]?", "", str(error))
            if not any(archive.name in message for archive in archives):
                message = f"In {listed([archive.name for archive in archives])}: {message}"
            raise DataError(message) from error
        outside = [each for each in dataset.files if not _is_under(each, scratch)]
    dataset.name, dataset.files = archives[0].name, (*archives, *outside)
    return dataset


def _is_under(path: Path, folder: str) -> bool:
    return path.resolve().is_relative_to(Path(folder).resolve())


def _existing_files(given: list[Path]) -> list[Path]:
    files: dict[str, Path] = {}
    for each in given:
        if not (os.path.isfile(each) or os.path.isdir(each)):
            raise DataError(f"{each.name or each} was not found. Check its name and folder.")
        for path in files_in(each) if each.is_dir() else [each]:
            files.setdefault(os.path.abspath(path), path)  # one given twice is read once
    paths = list(files.values())
    return [path for path in paths if not is_litter(Path(path.name))] or paths


def _unpacked(paths: list[Path], scratch: Path) -> list[Path]:
    files = []
    for number, path in enumerate(paths, 1):
        if ending(path) != ".zip":
            files.append(path)
            continue
        _check_filled(path)
        folder = scratch / path.name
        if folder.exists():
            folder = scratch / f"{path.name} ({number})"
        folder.mkdir(exist_ok=True)
        files += unpack(path, folder)
    return files


def _check_filled(path: Path) -> None:
    if not os.access(path, os.R_OK):
        raise DataError(f"{path.name} may not be read. Change its permissions.")
    if path.stat().st_size == 0:
        raise DataError(f"{path.name} is empty (0 bytes). Copy or export it again.")


def _read(paths: list[Path], load_options: LoadOptions, scratch: Path | None) -> Dataset:
    spelt = {path.absolute(): path for path in paths}
    load_options = replace(
        load_options, files={spelt.get(p, p): role for p, role in load_options.files.items()}
    )
    sorting = _sorted(paths, load_options)
    read = import_module(f"data_loaders.{KINDS[sorting.kind].folder}.reading").read
    try:
        placed = sorting.kind == "table" and _placed_table(paths, sorting, load_options)
        dataset: Dataset = placed or read(sorting.paths, load_options)
    except FAULTS:
        raise
    except Exception as error:
        raise DataError(_explanation(error, sorting.paths)) from error
    # Each file once, and in the order and the spelling in which it was given.
    read_files = {path.resolve(): path for path in dataset.files}
    given = [path for path in sorting.paths if read_files.pop(path.resolve(), None)]
    dataset.files = (*given, *read_files.values())
    unused = set(paths) - set(dataset.files) - {Path(each.name) for each in dataset.file_roles}
    if unused := {path for path in unused if not _is_within_recording(path, sorting)}:
        names = sorted(path.name for path in unused)
        dataset.notes.append(f"Not read, as no part of the recording: {listed(names)}.")
    file_roles.assign(dataset, paths, sorting, scratch)
    return _of_kind(dataset, sorting, load_options.kind)


def _placed_table(paths: list[Path], sorting: Sorted, load_options: LoadOptions) -> Dataset | None:
    """A table of EEG, if it comes with files of positions."""
    positions = list(filter(is_montage, paths)) if len(paths) > 1 else []
    tables = [path for path in sorting.paths if path not in positions]
    if not positions or len(tables) != 1:
        return None
    dataset: Dataset = import_module("data_loaders.tables.reading").read(tables, load_options)
    if dataset.kind != "eeg":
        return dataset if tables == sorting.paths else None
    import_module("data_loaders.eeg.position_files").place_table(dataset, positions, load_options)
    return dataset


def _sorted(paths: list[Path], load_options: LoadOptions) -> Sorted:
    if len(paths) == 1 and ending(paths[0]) in ENDINGS:
        _check_filled(paths[0])
    try:
        sorting = sort_out(paths, load_options)
    except OSError as error:
        name = Path(error.filename or paths[0]).name
        raise DataError(f"{name} cannot be read ({error.strerror}). Check the file.") from error
    for path in sorting.paths:
        found = sorting.formats.get(path)
        if found and found.kind == sorting.kind:
            found.check_installed(path)
            _check_filled(path)
        elif ending(path) in ENDINGS and not (found or _is_within_recording(path, sorting)):
            _check_filled(path)
    return sorting


def _is_within_recording(path: Path, sorting: Sorted) -> bool:
    """A recording that is a folder holds files of the recorder's own, and some are empty."""
    owner = sorting.companions.get(path)
    return owner is not None and folder_of(owner, sorting.formats[owner]) is not None


def _of_kind(dataset: Dataset, sorting: Sorted, wished: str | None) -> Dataset:
    kinds = [*dataset.other_kinds, *sorting.other_kinds]
    if sorting.kind != "table":  # whose reader tells EEG from other tables itself
        kinds += [sorting.kind, *CONVERSIONS.get(sorting.kind, ())]
        if wished == "table":
            dataset = import_module("data_loaders.tables.as_table").as_table(dataset)
    used = [sorting.formats[path] for path in dataset.files if path in sorting.formats]
    names = list(dict.fromkeys(each.name for each in used if each.kind == sorting.kind))
    evidence = dataset.kind_evidence or f"in the {listed(names)} format{'s' * (len(names) > 1)}"
    dataset.kind_evidence = CHOSEN if wished else evidence
    dataset.other_kinds = tuple(kind for kind in KINDS if kind in kinds and kind != dataset.kind)
    return dataset


def _explanation(error: Exception, paths: list[Path]) -> str:
    blamed = [path for path in paths if path.name in str(error)] or paths
    if wrong_type := next(filter(None, map(mislabelling, blamed)), None):
        return wrong_type
    if isinstance(error, UserError):
        return str(error)
    names = listed([path.name for path in blamed], 3)
    if isinstance(error, MemoryError):
        return f"{names} does not fit in memory. Crop or resample it, or open fewer files."
    remedy = "It may be cut off or damaged: export it again."
    return f"{names} cannot be read ({cause_of(error)}). {remedy}"
