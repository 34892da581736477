"""NaN and infinite values in a matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array, DataError
from data_loaders.wording import counted, listed, moment

GAPPY_SHARE = 0.2  # of a signal's samples; beyond it, losing the signal costs less


@dataclass(frozen=True)
class Gaps:
    """What is left once gaps are left out: `matrix[signals][:, samples]`."""

    signals: NDArray[np.bool_]
    samples: NDArray[np.bool_]
    notes: list[str]


def find_gaps(matrix: Array, names: Sequence[str], sample_rate: float | None, name: str) -> Gaps:
    """Nothing is ever filled in.

    A signal that misses much of what the others have is left out; otherwise the samples are.
    """
    missing = ~np.isfinite(matrix)
    recorded = ~missing.all(axis=0)
    own = missing.sum(axis=1) - np.count_nonzero(~recorded)
    signals = own <= GAPPY_SHARE * recorded.sum()
    if signals.sum() < min(2, len(matrix)):
        signals = own < recorded.sum()
    samples = recorded & ~missing[signals].any(axis=0)
    if samples.sum() < 2:
        raise DataError(
            f"{name} has {counted(int(missing.sum()), 'missing value')} (NaN or empty), and next "
            "to no sample at which every signal has one. Keep only signals recorded together."
        )
    notes = []
    if not signals.all():
        lost = np.flatnonzero(~signals).tolist()
        counts = [f"{names[i]} ({missing[i].sum():,} missing)" for i in lost]
        notes.append(
            f"Left out {listed(counts)}: too many of the {len(samples):,} values are NaN or empty."
        )
    if not samples.all():
        holed = np.flatnonzero(signals & missing.any(axis=1)).tolist()
        starts = np.flatnonzero(np.diff(~samples, prepend=False) & ~samples)
        places = [moment(int(start), sample_rate) for start in starts]
        notes.append(
            f"Left out {counted(int(np.sum(~samples)), 'sample')} with "
            f"{counted(int(missing[signals].sum()), 'missing value')} (NaN, infinite or empty) in "
            f"{listed([names[i] for i in holed])}, starting at {listed(places, 4)}."
        )
    return Gaps(signals, samples, notes)
