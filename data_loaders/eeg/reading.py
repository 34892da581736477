"""Reading recordings."""

from collections.abc import Sequence
from pathlib import Path

import mne

from data_loaders.dataset import Array, DataError
from data_loaders.eeg.dataset import EegDataset

_READERS = {".edf": mne.io.read_raw_edf, ".set": mne.io.read_raw_eeglab}


def read(paths: list[Path]) -> EegDataset:
    recordings = [path for path in paths if path.suffix.lower() in _READERS]
    if len(recordings) != 1:
        raise DataError(
            f"{', '.join(path.name for path in paths)} cannot be read. "
            "Give one EDF file, or one EEGLAB .set file with its .fdt."
        )
    (path,) = recordings
    try:
        raw = _READERS[path.suffix.lower()](path, preload=True, verbose="error")
    except Exception as error:  # MNE's readers raise many types for a damaged file
        raise DataError(f"{path.name} cannot be read ({error}). Export it again.") from error
    if raw.get_montage() is None:
        raw.rename_channels(lambda name: name.rstrip("."))
        raw.set_montage("colin27_1005", match_case=False, on_missing="ignore", verbose="error")
    return EegDataset(name=path.name, raw=raw, files=tuple(paths))


def from_signals(
    name: str,
    signals_in_volts: Array,
    channel_names: Sequence[str],
    sample_rate: float,
    notes: Sequence[str],
    files: Sequence[Path],
) -> EegDataset:
    """A recording from a (channels, samples) array, in which NaN marks a gap."""
    info = mne.create_info(list(channel_names), sample_rate, "eeg", verbose="error")
    raw = mne.io.RawArray(signals_in_volts, info, verbose="error")
    raw.set_montage("colin27_1005", match_case=False, on_missing="ignore", verbose="error")
    return EegDataset(name=name, raw=raw, notes=list(notes), files=tuple(files))
