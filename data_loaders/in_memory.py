"""Data that a script already holds: read as their files would be, saved, and given back."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from data_loaders.arrays import limits, memmap
from data_loaders.dataset import DataError, Dataset, Problem
from data_loaders.files.names import stem
from data_loaders.files.sorting import CONVERSIONS
from data_loaders.roles import LoadOptions
from data_loaders.wording import listed
from picard_errors import UserError

# Looked up only among the modules that are loaded, as nothing else can have made the object.
_TYPES = {
    "Raw": ("mne.io.base", "BaseRaw", "eeg"),
    "Epochs": ("mne.epochs", "BaseEpochs", "eeg"),
    "image": ("nibabel.spatialimages", "SpatialImage", "fmri"),
    "DataFrame": ("pandas", "DataFrame", "table"),
    "array": ("numpy", "ndarray", "table"),
}


def is_in_memory(source: Any) -> bool:
    """Whether this is a Raw, Epochs, image, DataFrame or array, or a list of such."""
    return bool(items := as_list(source)) and all(map(_type_of, items))


def as_list(source: Any) -> list[Any]:
    return list(source) if isinstance(source, list | tuple) else [source]


def _type_of(item: Any) -> str | None:
    for name, (module, base, _) in _TYPES.items():
        if isinstance(item, getattr(sys.modules.get(module), base, ())):
            return name
    return None


def _common_type(items: Sequence[Any]) -> str:
    names = [_type_of(item) for item in items]
    if not names or names[0] is None or len(set(names)) > 1:
        types = listed(list(dict.fromkeys(type(item).__name__ for item in items)))
        raise UserError(
            f"Cannot load {types or 'an empty list'}. Give paths, or else one of these: MNE's Raw "
            "or Epochs, nibabel images, a pandas DataFrame or a NumPy array."
        )
    if len(names) > 1 and _TYPES[names[0]][2] == "table":
        raise UserError(f"{len(names)} tables cannot be loaded together. Join them into one first.")
    return names[0]


def read(items: Sequence[Any], kind: str | None) -> tuple[Dataset, str]:
    """A dataset that shares nothing with `items`, and the kind whose reader made it."""
    name = _common_type(items)
    own = _TYPES[name][2]
    if kind not in (None, *(possible := (own, *CONVERSIONS.get(own, ())))):
        raise DataError(
            f"The {name} cannot be opened as `kind={kind!r}`. Use one of: {', '.join(possible)}."
        )
    if own == "table":
        return _read_table(items[0], kind), own
    dataset = _read_recordings(items, name) if own == "eeg" else _read_images(items)
    dataset.kind_evidence = f"given as {'a nibabel' if own == 'fmri' else 'an MNE'} {name}"
    return dataset, own


def save_source(source: Any, folder: str | Path) -> list[Path]:
    """Write data in memory to new files, from which `load` gives the same matrix.

    Parameters
    ----------
    source : Raw, Epochs, nibabel image, DataFrame or array, or a list as for `load`
    folder : path
        It is made if need be. No file in it is replaced.

    Returns
    -------
    list of Path
        FIF, NIfTI, Parquet or NPY files. Samples are exact. FIF holds the sample rate, the
        positions and the annotations' times in single precision.
    """
    items = as_list(source)
    name = _common_type(items)
    writers: dict[str, tuple[str, Callable[[Any, Path], None]]] = {
        "Raw": ("_raw.fif", _save_recording),
        "Epochs": ("_epo.fif", _save_recording),
        "image": (".nii", _save_image),
        "DataFrame": (".parquet", _save_frame),
        "array": (".npy", lambda array, path: np.save(path, _plain(array), allow_pickle=False)),
    }
    ending, write = writers[name]
    paths = [Path(folder, each + ending) for each in _stems(items, name)]
    if taken := [path.name for path in paths if path.exists()]:
        raise UserError(f"{folder} already holds {listed(taken)}. Choose another folder.")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for item, path in zip(items, paths, strict=True):
        write(item, path)
    return paths


def _stems(items: Sequence[Any], name: str) -> list[str]:
    """An image keeps its file's name, which tells of its subject and its space."""
    if name == "image":
        own = [stem(Path(item.get_filename() or "")) for item in items]
        if all(own) and len({each.casefold() for each in own}) == len(own):
            return own
    if len(items) == 1:
        return ["data"]
    word = "subject" if name == "image" else "run"
    return [f"{word}-{number:02}" for number in range(1, len(items) + 1)]


def like_source(source: Any, problem: Problem, cleaned: Any) -> Any:
    """Give cleaned data the form of the DataFrame or array that they came from.

    Parameters
    ----------
    source : what `load` was given
    problem : Problem
        Prepared from it.
    cleaned : what ``problem.cleaned(...)`` returned

    Returns
    -------
    DataFrame or array
        A copy of `source` with the cleaned values in their places, in its own units. Integers
        that were cleaned become floats. EEG that was cropped or resampled has other samples, so
        it gives the channels alone, by time. For any other source, `cleaned` as it is.
    """
    items = as_list(source)
    if _type_of(items[0]) not in ("DataFrame", "array"):
        return cleaned
    from data_loaders.tables import frames
    from data_loaders.tables.dataset import TableProblem

    if isinstance(problem, TableProblem):
        columns = {name: cleaned[name] for name in problem.signal_names}
        return frames.with_columns(items[0], problem.table, columns)
    recording: Any = _read_table(items[0], "eeg").with_options(problem.resolved)
    table, columns = recording.table, recording.in_table_units(cleaned)
    if cleaned.n_times != len(table.origin.samples):
        return frames.of_columns(items[0], table, columns, cleaned.first_time + cleaned.times)
    return frames.with_columns(items[0], table, columns)


def _read_recordings(items: Sequence[Any], name: str) -> Dataset:
    from data_loaders.eeg.dataset import EegDataset
    from data_loaders.eeg.joining import joined

    notes: list[str] = []
    names = [f"{name} {number}" for number in range(1, len(items) + 1)]
    recording = joined([_recording(item) for item in items], names, notes)
    if recording.trials is not None:
        notes.append(f"Laid {len(recording.trials.events):,} epochs end to end.")
    return EegDataset(name=name, recording=recording, notes=notes)


def _recording(item: Any) -> Any:
    from data_loaders.eeg.formats.base import loaded
    from data_loaders.eeg.quiet import quiet
    from data_loaders.eeg.recording import Recording

    with quiet():
        if _type_of(item) == "Epochs":
            own = item.copy()  # reading them drops the bad ones, in place
            own.drop_bad()
        else:
            own = item if item.preload else loaded(item.copy())
        if not len(own):
            raise DataError(f"The {_type_of(item)} holds no samples. Reject or crop less.")
        recording = Recording.of(own)
    if np.iscomplexobj(recording.data):
        raise DataError(f"The {_type_of(item)} holds complex values. Give the real signals.")
    if own is item and np.may_share_memory(recording.data, item._data):
        return replace(recording, data=memmap.copy_of(recording.data))
    return recording


def _save_recording(item: Any, path: Path) -> None:
    if foreign := [name for name in item.ch_names if not name.isascii()]:
        raise UserError(
            f"{listed(foreign)} cannot be saved, as FIF holds only ASCII channel names. Change "
            "them with MNE's rename_channels."
        )
    inst = _recording(item).to_mne(copy=False)
    # FIF divides the samples by a calibration that it then rounds.
    for channel in inst.info["chs"]:
        channel["cal"] = channel["range"] = 1.0
    for compensation in inst.info["comps"]:
        compensation["save_calibrated"] = True
    inst.save(path, fmt="double", verbose="error")


def _read_images(items: Sequence[Any]) -> Dataset:
    """Through files, so that one reader judges every header."""
    from data_loaders.fmri import reading

    with TemporaryDirectory(dir=memmap.temporary_folder(), prefix="picard-lab-") as scratch:
        dataset = reading.read(save_source(items, scratch), LoadOptions())
    if doubts := [Path(each.name).name for each in dataset.file_roles if each.in_doubt]:
        raise DataError(
            f"It is not clear whether to analyse {listed(doubts)}. Give only the series, one "
            "image a subject, and a mask if you have one."
        )
    dataset.files, dataset.file_roles = (), []
    return dataset


def _save_image(image: Any, path: Path) -> None:
    """With the values that it holds. `nibabel.save` would scale them to the header's type."""
    import nibabel as nib

    stored = image.dataobj
    is_scaled = type(stored) is nib.arrayproxy.ArrayProxy
    values = np.asarray(stored.get_unscaled() if is_scaled else stored)
    if values.dtype in (np.bool_, np.float16):
        values = values.astype(np.float32)
    is_large = isinstance(image.header, nib.Nifti2Header) or max(values.shape) >= 2**15
    image_type = nib.Nifti2Image if is_large else nib.Nifti1Image
    copy = image_type(values, image.affine, image.header, dtype=values.dtype)
    if is_scaled:
        copy.header.set_slope_inter(stored.slope, stored.inter)
    copy.to_filename(path)


def _read_table(item: Any, kind: str | None) -> Dataset:
    from data_loaders.tables import arrays, frames, parquet
    from data_loaders.tables.file import TableFile

    name = f"The {_type_of(item)}"
    limits.check_size(name, item.size, "Give a shorter stretch, or fewer signals.")
    if isinstance(item, np.ndarray):
        parts = arrays.parts_of(name, {"array": _plain(item)})
    elif not (parts := parquet.arrow_parts(name, frames.to_arrow(item))):
        raise DataError(f"{name} holds no numbers. Convert its columns with pandas.to_numeric.")
    return TableFile(name=name, parts=parts, wished_kind=kind).of_its_kind()


def _plain(array: Any) -> Any:
    """A copy, in which what is masked is a gap."""
    if np.ma.is_masked(array) and array.dtype.kind in "fiu":
        return array.astype(np.float64).filled(np.nan)
    return np.array(array)


def _save_frame(frame: Any, path: Path) -> None:
    import pyarrow.parquet as pq

    from data_loaders.tables.frames import to_arrow

    with path.open("wb") as stream:
        pq.write_table(to_arrow(frame), stream)
