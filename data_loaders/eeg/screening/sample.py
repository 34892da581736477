"""A bounded sample of a recording's time."""

from collections.abc import Sequence

import mne
import numpy as np

from data_loaders.arrays import memmap
from data_loaders.dataset import Array
from data_loaders.eeg.mains import subtract_mains
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.steps import bridged

_SECONDS = 4
_MOST_STRETCHES = 40
_MOST_VALUES = 2**22


def stretches(
    recording: Recording,
    rows: Sequence[int],
    most: int = _MOST_STRETCHES,
    mains: float | None = None,
) -> Array:
    """(stretches, rows, samples), spread evenly, high-passed at 1 Hz, and without any `mains`.

    None holds a join, and none a span annotated as bad unless all do.
    """
    pieces, bad = recording.pieces(), recording.annotated_bad()
    longest = max(piece.stop - piece.start for piece in pieces)
    length = max(1, min(round(_SECONDS * recording.rate), longest, recording.n_samples // 4))
    starts = [at for each in pieces for at in range(each.start, each.stop - length + 1, length)]
    starts = [at for at in starts if not bad[at : at + length].any()] or starts
    count = min(len(starts), most, max(4, _MOST_VALUES // (len(rows) * length)))
    places = [starts[index] for index in np.linspace(0, len(starts) - 1, count).astype(int)]
    sample = np.array([bridged(recording.data[list(rows), at : at + length]) for at in places])
    memmap.release()
    sample -= sample.mean(axis=2, keepdims=True)
    if mains:
        subtract_mains(sample.reshape(-1, length), recording.rate, mains)
    if recording.rate <= 4:
        return sample
    return np.asarray(mne.filter.filter_data(sample, recording.rate, 1.0, None, copy=False))
