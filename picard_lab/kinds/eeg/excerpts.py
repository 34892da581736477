"""Bounded parts of a long recording."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from data_loaders.eeg import steps
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording
from picard_core.arrays import Array

_STRETCHES = 15


def spread_columns(problem: EegProblem, seconds: float) -> NDArray[np.intp]:
    """At most so much of the matrix, in stretches from its start to its end."""
    n_samples = problem.matrix.shape[1]
    length = max(1, round(seconds * problem.filtered.rate / _STRETCHES))
    if n_samples <= _STRETCHES * length:
        return np.arange(n_samples)
    starts = np.linspace(0, n_samples - length, _STRETCHES).astype(np.intp)
    return (starts[:, None] + np.arange(length)).ravel()


def spread_samples(problem: EegProblem, seconds: float) -> Array:
    matrix, columns = problem.matrix, spread_columns(problem, seconds)
    return matrix if len(columns) == matrix.shape[1] else matrix[:, columns]


def longest_stretch(recording: Recording, seconds: float) -> Recording:
    """At most so much, from the middle of the longest piece of continuous data."""
    piece = max(recording.pieces(), key=lambda each: each.stop - each.start)
    spare = max(0, piece.stop - piece.start - round(seconds * recording.rate)) // 2
    start, stop = piece.start + spare, piece.stop - spare
    return steps.cropped(recording, start / recording.rate, stop / recording.rate)


def window(recording: Recording, start: int, stop: int) -> Recording:
    """Only for its samples: events and joins are not moved with them."""
    return replace(recording, data=recording.data[:, start:stop])
