"""A recording from bare signals, such as a table's columns."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from data_loaders.dataset import Array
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
    recording = Recording(info, np.ascontiguousarray(signals_in_volts, dtype=np.float64))
    return EegDataset(name=name, recording=recording, notes=list(notes), files=tuple(files))
