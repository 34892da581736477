"""A recording from bare signals, such as a table's columns."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from data_loaders.dataset import Array
from data_loaders.eeg.channels import type_by_name
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording


@quiet()
def from_signals(
    name: str,
    signals_in_volts: Array,
    channel_names: Sequence[str],
    sample_rate: float,
    notes: Sequence[str],
    files: Sequence[Path],
) -> EegDataset:
    """A recording from a (channels, samples) array, in which NaN marks a gap."""
    info = mne.create_info(list(channel_names), sample_rate, "eeg")
    type_by_names(info)
    recording = Recording(info, np.ascontiguousarray(signals_in_volts, dtype=np.float64))
    return EegDataset(name=name, recording=recording, notes=list(notes), files=tuple(files))


def type_by_names(info: mne.Info) -> None:
    """Most formats call every channel EEG. Eye electrodes may stay so: they help the fit."""
    types = {
        name: kind
        for name, own in zip(info.ch_names, info.get_channel_types(), strict=True)
        if own == "eeg" and (kind := type_by_name(name)) not in (None, "eog")
    }
    with info._unlock():  # MNE refuses to retype a channel that a projector covers
        projectors, info["projs"] = info["projs"], []
    info.set_channel_types(types, on_unit_change="ignore")
    with info._unlock():
        info["projs"] = projectors
