"""EEGLAB: a MATLAB file of either version, with its data inside or in an .fdt beside it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import h5py
import mne
import numpy as np
from pymatreader import read_mat

from data_loaders.arrays.limits import check_size
from data_loaders.dataset import DataError
from data_loaders.eeg import axes
from data_loaders.eeg.formats.base import (
    LazyRecording,
    check_is_beside,
    check_length,
    companion,
    cut_off,
    first_bytes,
    mislabelled,
)
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.references import in_header
from data_loaders.eeg.trials import Mark, annotations_of
from data_loaders.errors import foreign_code
from data_loaders.files.hdf5 import n_values_in

_SHAPE = ("nbchan", "pnts", "trials")
_RESERVED = ("onset", "description", "ch_names", "hed_string")  # by MNE's annotations
_MEG_UNITS = {"fT": 1e-15, "fT/cm": 1e-13}
_NUMERIC_BOUNDARY = (-99, "-99")  # where the types are numbers, or once were
_AXES_BY_NOSE = {"+Y": "RAS", "-X": "PRS", "-Y": "LPS"}  # MNE takes every nose to be at +X
_WHAT = "an EEGLAB"
_REMEDY = "Crop or resample it in EEGLAB first."


def inspect(path: Path, given: Sequence[Path]) -> LazyRecording:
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
    fields = fields_of(path, [*_SHAPE, "event", "chanlocs", "ref", "chaninfo"])
    if "nbchan" not in fields:
        raise mislabelled(path, _WHAT)
    shape = [int(fields.get(name, 1)) for name in _SHAPE]
    n_values, files = math.prod(shape), {"recording.set": path}
    check_size(path.name, n_values, _REMEDY)
    data = fields["data"] if "data" in fields else fields_of(path, ["data"]).get("data")
    if isinstance(data, str):
        check_is_beside(path, data)
        files["recording.fdt"] = fdt = companion(path, [data, f"{path.stem}.fdt"], given)
        check_length(fdt, 4 * n_values)
        if fdt.stat().st_size > 4 * n_values:
            raise DataError(
                f"{fdt.name} holds more than the {n_values:,} values that {path.name} describes, "
                "so they do not belong together. Open the .fdt that was saved with it."
            )
    events = [row for row in rows_of(fields.get("event"), "latency") if _is_timed(row)]
    channels = rows_of(fields.get("chanlocs"), "labels")
    units = [str(row.get("unit", "")) for row in channels]
    reference = in_header([str(row.get("ref", "")) for row in channels])
    reference = reference or in_header([str(_plain(fields.get("ref")) or "")])
    about = fields.get("chaninfo")
    nose = str(about.get("nosedir")).upper() if isinstance(about, dict) else ""
    read = partial(_read, is_cut=shape[2] > 1, events=events, units=units, nose=nose)
    return LazyRecording(files, n_values, lambda path: replace(read(path), reference=reference))


def _read(
    path: Path, is_cut: bool, events: list[dict[str, Any]], units: list[str], nose: str
) -> Recording:
    """MNE drops the events' own fields, and merges the events of each epoch into one."""
    read = mne.read_epochs_eeglab if is_cut else partial(mne.io.read_raw_eeglab, preload=True)
    inst = foreign_code()(read)(path)
    if stated := _AXES_BY_NOSE.get(nose):
        turn = axes.to_ras("ALS").T @ axes.to_ras(stated)
        axes.move_sensors(inst.info, range(len(inst.ch_names)), turn)
    rate = inst.info["sfreq"]
    marks = [_mark(event, rate) for event in events]
    if not is_cut:
        inst.set_annotations(annotations_of(marks))
    recording = _in_own_units(Recording.of(inst), units)
    if (trials := recording.trials) is None or not marks:
        return recording
    length = len(inst.times)
    within: list[list[Mark]] = [[] for _ in trials.events]
    for event, mark in zip(events, marks, strict=True):
        stated = event.get("epoch")
        at = stated - 1 if isinstance(stated, int | float) else (mark.onset * rate + 0.5) // length
        at = int(np.clip(at, 0, len(within) - 1))
        within[at].append(replace(mark, onset=mark.onset - at * length / rate + trials.tmin))
    return replace(recording, trials=replace(trials, marks=within))


def _in_own_units(recording: Recording, stated: list[str]) -> Recording:
    """MNE takes every channel for µV, whatever its type or `chanlocs.unit` says."""
    data, units = recording.data, dict(recording.units)
    for row, (name, kind) in enumerate(zip(recording.names, recording.types, strict=True)):
        unit = stated[row] if row < len(stated) else ""
        if kind == "stim":  # MNE's own writer stores codes a million times too large
            if np.abs(data[row, data[row] != 0]).min(initial=np.inf) < 0.999:
                data[row] *= 1e6
            data[row] = data[row].round(3)
        elif unit in _MEG_UNITS or (kind == "misc" and unit and not unit.endswith("V")):
            data[row] *= 1e6 * _MEG_UNITS.get(unit, 1.0)
            units[name] = unit
        elif kind in ("mag", "grad"):  # so that they leave as they came
            units[name] = "µV"
    return replace(recording, units=units)


def rows_of(table: Any, key: str) -> list[dict[str, Any]]:
    """A structure array's elements, each with its fields that are not empty."""
    if isinstance(table, dict):  # by column, unless there is only one
        is_one = not isinstance(table.get(key), list | np.ndarray)
        rows = [table.values()] if is_one else zip(*table.values(), strict=False)
        table = [dict(zip(table, row, strict=True)) for row in rows]
    return [
        {name: plain for name, value in row.items() if (plain := _plain(value)) is not None}
        for row in (table if isinstance(table, list) else [])
    ]


def _is_timed(event: dict[str, Any]) -> bool:
    """EEGLAB ignores an event with no latency."""
    return isinstance(event.get("latency"), int | float)


def _plain(value: Any) -> str | int | float | None:
    """MNE's annotations hold numbers and text, so an array becomes text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list) and len(value) <= 1:
        return _plain(value[0]) if value else None
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def _mark(event: dict[str, Any], rate: float) -> Mark:
    duration = event.get("duration")
    fields = {
        f"{name}_" if name in _RESERVED else name: value
        for name, value in event.items()
        if name not in ("type", "latency", "duration", "epoch")
    }
    return Mark(
        (event["latency"] - 1) / rate,
        duration / rate if isinstance(duration, int | float) else 0.0,
        "boundary" if event.get("type") in _NUMERIC_BOUNDARY else str(event.get("type", "n/a")),
        fields,
    )


@foreign_code()
def fields_of(path: Path, names: Sequence[str]) -> dict[str, Any]:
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
