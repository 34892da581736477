"""From paths to a Dataset: whatever goes wrong on the way is a DataError that names the file."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from data_loaders.archives import unpack
from data_loaders.dataset import DataError, Dataset
from data_loaders.errors import cause_of
from data_loaders.folders import files_in
from data_loaders.names import ending, is_litter, short_names
from data_loaders.roles import Role, Wishes
from data_loaders.signatures import mislabelling
from data_loaders.sorting import sort_out
from data_loaders.wording import listed


def load(path: str | Path, *more_paths: str | Path, kind: str | None = None) -> Dataset:
    """Read a recording with its companions, or several that go together.

    A ZIP or a folder stands for the files in it. `kind` overrules the guess of the kind of data.

    Raises
    ------
    DataError
        If a file cannot be used, with its name, the cause and the remedy.
    """
    given = [Path(each) for each in (path, *more_paths)]
    paths = _existing_files(given)
    is_folder = any(each.is_dir() or ending(each) == ".zip" for each in given)
    dataset = _load(paths, kind, is_folder, {})
    dataset.read_again = partial(_load, paths, kind, is_folder)
    return dataset


def _load(
    paths: list[Path], kind: str | None, is_folder: bool, roles: Mapping[str, Role]
) -> Dataset:
    archives = [each for each in paths if ending(each) == ".zip"]
    if not archives:
        return _read(paths, kind, is_folder, roles)
    with TemporaryDirectory(prefix="picard-lab-", ignore_cleanup_errors=True) as scratch:
        try:
            dataset = _read(_unpacked(paths, Path(scratch)), kind, is_folder, roles)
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
    for path in paths:
        if ending(path) != ".zip":
            files.append(path)
            continue
        _check_filled(path)
        folder = scratch / path.name
        if folder.exists():
            folder = Path(mkdtemp(dir=scratch))
        folder.mkdir(exist_ok=True)
        files += unpack(path, folder)
    return files


def _check_filled(path: Path) -> None:
    if not os.access(path, os.R_OK):
        raise DataError(f"{path.name} may not be read. Change its permissions.")
    if path.stat().st_size == 0:
        raise DataError(f"{path.name} is empty (0 bytes). Copy or export it again.")


def _read(
    paths: list[Path], kind: str | None, is_folder: bool, roles: Mapping[str, Role]
) -> Dataset:
    names = short_names(paths)
    wishes = Wishes(kind, {path: roles[name] for path, name in names.items() if name in roles})
    try:
        wanted = [path for path in paths if wishes.files.get(path) != Role.not_used]
        reader, used = sort_out(wanted, is_folder)
    except OSError as error:
        name = Path(error.filename or paths[0]).name
        raise DataError(f"{name} cannot be read ({error.strerror}). Check the file.") from error
    for path in used:
        _check_filled(path)
    read = import_module(f"data_loaders.{reader.folder}.reading").read
    try:
        dataset: Dataset = read(used, wishes)
    except Exception as error:  # libraries raise every type there is for a damaged file
        raise DataError(_explanation(error, used)) from error
    taken = {path.resolve() for path in dataset.files}
    used = [path for path in used if path.resolve() in taken]
    dataset.files = tuple(dict.fromkeys([*used, *dataset.files]))
    if unused := sorted(path.name for path in set(paths) - set(dataset.files)):
        dataset.notes.append(f"Not read, as no part of the recording: {listed(unused)}.")
    told = {each.name: each for each in dataset.file_roles}
    dataset.file_roles = [
        replace(told[str(path)], name=name) for path, name in names.items() if str(path) in told
    ]
    return dataset


def _explanation(error: Exception, paths: list[Path]) -> str:
    blamed = [path for path in paths if path.name in str(error)] or paths
    if wrong_type := next(filter(None, map(mislabelling, blamed)), None):
        return wrong_type
    if isinstance(error, DataError):
        return str(error)
    names = listed([path.name for path in blamed], 3)
    if isinstance(error, MemoryError):
        return f"{names} does not fit in memory. Crop or resample it, or open fewer files."
    remedy = "It may be cut off or damaged: export it again."
    return f"{names} cannot be read ({cause_of(error)}). {remedy}"
