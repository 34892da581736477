"""A MELODIC folder as an ICA made elsewhere: on disk, in a ZIP, or by its file of labels."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

import numpy as np

from data_loaders import DataError
from data_loaders.arrays import limits
from data_loaders.errors import as_data_error
from data_loaders.files.archives import unpack
from data_loaders.files.names import ending, natural_order
from data_loaders.fmri.confounds_events.text import lines_of
from data_loaders.fmri.dataset import FmriDataset
from data_loaders.fmri.given_ica import GivenIca
from data_loaders.fmri.problem import FmriProblem
from data_loaders.fmri.scans import open_scans
from data_loaders.wording import counted, listed
from picard_core.arrays import Array
from picard_lab.kinds.fmri.label_files import LabelFile, folder_named_in, read_labels
from picard_lab.model.decomposition import Decomposition
from picard_lab.model.imported import Imported

_MIX = "melodic_mix"
_MAPS = [f"melodic_{n}{end}" for n in ("IC", "oIC") for end in (".nii.gz", ".nii", ".hdr")]
# A person's labels come before a classifier's.
_LABELS = ("hand_label*.txt", "*labels*.txt", "fix4melview*.txt", "classified_motion_ics.txt")
_INNER_FOLDERS = ("filtered_func_data.ica", "melodic.ica")  # labels lie beside these
_NEEDED = "Give the .ica folder, or its melodic_IC and melodic_mix together with any labels."


@dataclass(frozen=True)
class _Files:
    maps: Path
    mix: Path
    labels: list[Path]  # the first is read


def ica_files(path: Path) -> list[Path]:
    """Those that are read."""
    if _is_zip(path):
        return [path]
    files = _find(path)
    return [files.maps, files.mix, *files.labels[:1]]


def read_ica(path: Path, dataset: FmriDataset, options: Mapping[str, Any]) -> Imported[FmriProblem]:
    if not _is_zip(path):
        return _imported(_find(path), dataset, options)
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, path.name)).mkdir()
        unpack(path, folder, _is_needed)
        return replace(_imported(_find(folder), dataset, options), name=path.name)


def _is_zip(path: Path) -> bool:
    return ending(path) == ".zip" and path.is_file()


def _is_needed(entry: PurePath) -> bool:
    patterns = (_MIX, "melodic_ic.*", "melodic_oic.*", *_LABELS)
    return any(fnmatch(entry.name.lower(), each) for each in patterns)


def _find(path: Path) -> _Files:
    if not path.exists():
        raise DataError(f"{path.name} was not found. Check its name and folder.")
    path, labels = path.absolute(), []
    if path.is_dir():
        folder = _folder_in(path)
    elif path.name.startswith("melodic_") and ending(path) != ".txt":
        folder = path.parent
    elif ending(path) in (".txt", ""):
        folder, labels = _folder_of_labels(path), [path]
    else:
        raise DataError(f"{path.name} is no part of a MELODIC folder. {_NEEDED}")
    maps = next((folder / name for name in _MAPS if (folder / name).is_file()), None)
    if maps is None or not (folder / _MIX).is_file():
        raise DataError(f"This ICA lacks {'melodic_IC' if maps is None else _MIX}. {_NEEDED}")
    return _Files(maps, folder / _MIX, labels or _labels_of(folder))


def _folder_in(top: Path) -> Path:
    """Itself, or the nearest one below it, as in a .feat folder."""
    for depth in range(4):
        found = sorted(each.parent for each in top.glob("*/" * depth + _MIX))
        if len(found) > 1:
            names = listed([each.relative_to(top).as_posix() for each in found], 3)
            raise DataError(f"{top.name} holds several ICAs: {names}. Give one of them.")
        if found:
            return found[0]
    return top


def _folder_of_labels(path: Path) -> Path:
    """Those nearby come before a full path, which a copied file still has of its original."""
    named, here = PureWindowsPath(folder_named_in(path)), path.parent
    places = [here / named.name, here] if named.anchor else [here / named.as_posix(), here]
    if named.anchor and not named.drive.startswith("\\\\"):  # never another host's
        places.append(Path(named.as_posix()))
    places += [here / name for name in _INNER_FOLDERS]
    with as_data_error(lambda cause: f"{path.name} is no file of FSL's labels. {_NEEDED}"):
        folder = next((each for each in places if (each / _MIX).is_file()), None)
    if folder is None:
        raise DataError(f"The MELODIC folder of {path.name} was not found. Put the file into it.")
    return folder


def _labels_of(folder: Path) -> list[Path]:
    near = [*folder.iterdir()]
    near += [each for each in folder.parent.iterdir() if folder.name in _INNER_FOLDERS]
    near.sort(key=natural_order)
    found = [p for pattern in _LABELS for p in near if fnmatch(p.name.lower(), pattern)]
    return [
        path
        for path in dict.fromkeys(found)
        if path.is_file()
        and not path.name.startswith(".")
        and (
            path.parent == folder
            or PureWindowsPath(folder_named_in(path)).name in ("", folder.name)
        )
    ]


def _read_mix(path: Path, n_components: int) -> Array:
    lines = lines_of(path)
    with as_data_error(lambda cause: f"{_MIX} is no table of numbers. Copy it again."):
        courses = np.array([line.split() for line in lines], np.float64, ndmin=2)
    if courses.shape[1] != n_components:
        raise DataError(
            f"{_MIX} has {counted(courses.shape[1], 'time course')} for "
            f"{counted(n_components, 'map')}. Give the files of one ICA."
        )
    if not (np.isfinite(courses).all() and np.ptp(courses, axis=0).all()):
        raise DataError(f"{_MIX} has a time course that is flat or not finite. Run MELODIC again.")
    return courses


def _imported(
    files: _Files, dataset: FmriDataset, options: Mapping[str, Any]
) -> Imported[FmriProblem]:
    scans, failures = open_scans([files.maps])
    if failures:
        raise next(iter(failures.values()))
    scan, folder = scans[0], files.maps.parent
    name = folder.name if folder.suffix == ".ica" else files.maps.name
    limits.check_signals(name, scan.n_volumes, "Run MELODIC with fewer components.")
    limits.check_memory(name, scan.n_values, 12 * scan.n_values, "Fit it on larger voxels.")
    courses, maps = _read_mix(files.mix, scan.n_volumes), None
    marks = read_labels(files.labels[0], scan.n_volumes) if files.labels else LabelFile((), {})
    read = dataset.with_file_roles(options.get("roles"))
    assert isinstance(read, FmriDataset)
    own = {key: value for key, value in options.items() if key != "roles"}
    if (is_same := read.grid.matches(scan.space)) or read.grid.turn_from(scan.space) is not None:
        maps = np.nan_to_num(scan.volumes(), posinf=0, neginf=0)
        maps = maps if is_same else read.grid.resampled(maps, scan.space, "nearest")
        inside = np.asarray(maps.any(axis=3))
        told = [f"The mask is where {files.maps.name} is not zero."]
        read = replace(read, given_mask=inside, mask_cuts={}, mask_guesses=told)
        own["mask"] = "file"
    read = replace(read, given_ica=GivenIca(name, courses, maps))
    problem = read.prepare(**own | {"n_components": scan.n_volumes})
    assert isinstance(problem, FmriProblem)
    return Imported(
        "MELODIC",
        dict(options),
        _as_they_are,
        marks.noise,
        marks.labels,
        ["FSL counts from 1, so its component 1 is IC 0.", *_label_notes(files.labels, marks)],
        name=name,
        problem=problem,
    )


def _label_notes(paths: list[Path], marks: LabelFile) -> list[str]:
    if not paths:
        return ["No file of labels came with it, so nothing is marked."]
    notes = [f"{paths[0].name} marks {counted(len(marks.noise), 'component')} as noise."]
    if others := [path.name for path in paths[1:]]:
        notes.append(f"Not read: {listed(others)}. To use one, give that file as `ica`.")
    return notes


def _as_they_are(problem: FmriProblem) -> Decomposition:
    identity = np.eye(len(problem.matrix))
    return Decomposition(identity, identity, problem.spectrum.mean)
