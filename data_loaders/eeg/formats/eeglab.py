"""EEGLAB: a MATLAB file of either version, with its data inside or in an .fdt beside it."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import h5py
import mne
from pymatreader import read_mat

from data_loaders.dataset import DataError
from data_loaders.eeg.formats.base import (
    Source,
    check_is_beside,
    check_length,
    companion,
    cut_off,
    first_bytes,
    mislabelled,
)
from data_loaders.hdf5 import n_values_in
from data_loaders.limits import check_size

_SHAPE = ("nbchan", "pnts", "trials")
_WHAT = "an EEGLAB"
_REMEDY = "Crop or resample it in EEGLAB first."


def inspect(path: Path, given: Sequence[Path]) -> Source:
    head = first_bytes(path, 128)
    if head[126:] not in (b"IM", b"MI"):
        raise (
            cut_off(path, "its header is short") if b"MATLAB" in head else mislabelled(path, _WHAT)
        )
    check_size(path.name, path.stat().st_size // 8, _REMEDY)
    if h5py.is_hdf5(path):
        _check_hdf5(path)
    else:
        _check_variables(path, "little" if head[126:] == b"IM" else "big")
    fields = _fields(path, _SHAPE)
    if "nbchan" not in fields:
        raise mislabelled(path, _WHAT)
    shape = [int(fields.get(name, 1)) for name in _SHAPE]
    n_values, files = math.prod(shape), {"recording.set": path}
    check_size(path.name, n_values, _REMEDY)
    data = fields["data"] if "data" in fields else _fields(path, ["data"]).get("data")
    if isinstance(data, str):
        check_is_beside(path, data)
        files["recording.fdt"] = fdt = companion(path, [data, f"{path.stem}.fdt"], given)
        check_length(fdt, 4 * n_values)
        if fdt.stat().st_size > 4 * n_values:
            raise DataError(
                f"{fdt.name} holds more than the {n_values:,} values that {path.name} describes, "
                "so they do not belong together. Open the .fdt that was saved with it."
            )
    read = mne.read_epochs_eeglab if shape[2] > 1 else partial(mne.io.read_raw_eeglab, preload=True)
    return Source(files, n_values, read)


def _fields(path: Path, names: Sequence[str]) -> dict[str, Any]:
    """Older files wrap every field in one structure, and then all of them are read."""
    fields = read_mat(path, variable_names=["EEG", *names])
    while "EEG" in fields:
        fields = fields["EEG"]
    return dict(fields)


def _check_variables(path: Path, order: Literal["little", "big"]) -> None:
    """Each variable starts with its type and its length."""
    position, size = 128, path.stat().st_size
    with path.open("rb") as stream:
        while position < size:
            stream.seek(position + 4)
            position += 8 + int.from_bytes(stream.read(4), order)
    check_length(path, position)


def _check_hdf5(path: Path) -> None:
    try:
        n_values = n_values_in(path, "EEGLAB")
    except OSError as error:
        raise cut_off(path, "its HDF5 structure is incomplete") from error
    check_size(path.name, n_values, _REMEDY)
