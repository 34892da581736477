"""Drawing samples again: a circular block bootstrap, which keeps neighbours together."""

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.criterion import LIKELIHOOD, Criterion

_FEWEST_BLOCKS = 50
_MOST_SIGNALS, _MOST_SAMPLES = 32, 2**17  # that are looked at
_FORGOTTEN = 0.1  # an autocorrelation under this, or under five times its noise
_BLOCK_OVER_MEMORY = 4  # so that few pairs of dependent samples are parted


def drawn_again(n_samples: int, seed: int, block: int = 1) -> NDArray[np.intp]:
    firsts = np.random.default_rng(seed).integers(n_samples, size=-(-n_samples // block))
    return (firsts[:, None] + np.arange(block)).ravel()[:n_samples] % n_samples


def _memory(signal: Array, longest: int) -> int:
    """The last lag at which the signal still resembles itself."""
    power = np.abs(np.fft.rfft(signal - signal.mean(), 2 * len(signal))) ** 2
    covariance = np.abs(np.fft.irfft(power)[: longest + 1])
    floor = max(_FORGOTTEN, 5 / np.sqrt(len(signal)))
    return int(np.flatnonzero(covariance > floor * covariance[0]).max(initial=0))


def block_length(matrix: Array, criterion: Criterion = LIKELIHOOD) -> int:
    """From the slowest signal or envelope. 1 where neighbouring samples are unrelated."""
    longest = max(1, matrix.shape[1] // _FEWEST_BLOCKS)
    if criterion.uses_time:  # each block is transformed by itself, and short ones blur the bands
        return longest
    signals = matrix[:: -(-len(matrix) // _MOST_SIGNALS), :_MOST_SAMPLES]
    reach = min(longest, signals.shape[1] - 1)
    memory = max(
        _memory(series, reach)
        for signal in signals
        for series in (signal, np.abs(signal - signal.mean()))
    )
    return int(np.clip(_BLOCK_OVER_MEMORY * memory, 1, longest))
