"""FieldTrip's raw data in a MATLAB file: one trial, or several of one length."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np
from pymatreader import read_mat

from data_loaders.dataset import DataError
from data_loaders.eeg import axes
from data_loaders.eeg.formats.base import LazyRecording, volts_per_unit
from data_loaders.errors import foreign_code
from data_loaders.files.hdf5 import n_values_in
from data_loaders.files.signatures import fieldtrip_variables
from data_loaders.wording import listed

_VOLTAGES = ("eeg", "eog", "ecg")


def inspect(path: Path, given: Sequence[Path]) -> LazyRecording:
    names = fieldtrip_variables(path)
    name, notes = "data" if "data" in names else names[0], []
    if others := [each for each in names if each != name]:
        notes.append(f"Read the variable {name}, and not {listed(others)}.")
    n_values = n_values_in(path, "MATLAB") if h5py.is_hdf5(path) else path.stat().st_size // 4
    return LazyRecording(
        {"recording.mat": path}, n_values, partial(_read, path.name, name, notes), notes
    )


def _read(file: str, name: str, notes: list[str], path: Path) -> Any:
    with foreign_code():
        fields = read_mat(path, ignore_fields=["previous"], variable_names=[name])[name]
        trials, labels = fields["trial"], fields["label"]
    trials = trials if isinstance(trials, list) else [trials]
    if len({np.shape(trial) for trial in trials}) > 1:
        raise DataError(
            f"The trials of {file} differ in length. Cut them to one length with "
            "ft_redefinetrial, or save the continuous data."
        )
    is_cut = len(trials) > 1 or np.ndim(trials[0]) > 2
    read = foreign_code()(mne.read_epochs_fieldtrip if is_cut else mne.io.read_raw_fieldtrip)
    if "elec" in fields or "grad" in fields:
        inst = read(path, None, name)
    else:  # MNE would take every channel for an auxiliary one
        inst = read(path, foreign_code()(mne.create_info)(list(labels), 1.0, "eeg"), name)
    for sensors in (fields[key] for key in ("elec", "grad") if key in fields):
        system = str(sensors.get("coordsys", ""))
        if (stated := axes.of_system(system)) not in (None, "RAS"):
            own = [row for row, label in enumerate(inst.ch_names) if label in sensors["label"]]
            axes.move_sensors(inst.info, own, axes.to_ras(stated))
            notes.append(f"The positions were turned from the {system} axes that {file} states.")
    rows = [row for row, kind in enumerate(inst.get_channel_types()) if kind in _VOLTAGES]
    if rows:
        values = inst.get_data(picks=rows)
        scale = volts_per_unit(values[0] if is_cut else values)
        inst.apply_function(lambda values: scale * values, picks=rows)
        unit = "volts" if scale == 1 else "µV"
        notes.append(f"{file} was taken to be in {unit}, by the size of its values.")
    return inst
