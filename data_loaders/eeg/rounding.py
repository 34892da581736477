"""Keeping the rank that the stored values prove, once a filter has hidden the proof.

A dimension lost before saving comes back filled with rounding noise. On the stored values that is
certain, since their grid says how large the noise must be. Afterwards it is only a weak signal.
"""

from dataclasses import replace

import numpy as np

import signal_rank
from data_loaders.dataset import Array
from data_loaders.eeg.recording import Recording

_MOST_VALUES = 2**22


def signal_space(stored: Recording, rows: list[int]) -> Array | None:
    """(channels, rank) patterns that span all but the rounding noise, if there is any."""
    length = _MOST_VALUES // len(rows)
    if (start := (stored.n_samples - length) // 2) > length:  # as a rule, a part shows it is not
        part = replace(stored, data=stored.data[:, start : start + length])
        if np.isfinite(part.data[rows]).all() and signal_space(part, rows) is None:
            return None
    signals = stored.data[rows]
    if not (finite := np.isfinite(signals).all(axis=0)).all():
        signals = signals[:, finite]
    if signals.shape[1] < 2 or not (spectrum := signal_rank.spectrum(signals)).is_rounded:
        return None
    patterns = np.zeros((len(stored.data), spectrum.rank))
    patterns[rows] = spectrum.scale[:, None] * spectrum.eigenvectors[:, : spectrum.rank]
    return patterns


def confined(matrix: Array, patterns: Array) -> Array:
    """`matrix` within the span of `patterns`. It is left alone if its rank is plain anyway."""
    axes, lengths, _ = np.linalg.svd(patterns, full_matrices=False)
    axes = axes[:, lengths > 1e-6 * lengths[0]]
    if signal_rank.spectrum(matrix).rank <= axes.shape[1]:
        return matrix
    return axes @ axes.T @ matrix
