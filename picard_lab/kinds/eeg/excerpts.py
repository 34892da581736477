"""Bounded parts of a long recording."""

from dataclasses import replace

import numpy as np

from data_loaders.eeg import steps
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording
from picard_core.arrays import Array

_STRETCHES = 15


def spread_samples(problem: EegProblem, seconds: float) -> Array:
    """At most so much of the matrix, in stretches from its start to its end."""
    matrix, length = problem.matrix, round(seconds * problem.filtered.rate / _STRETCHES)
    if matrix.shape[1] <= _STRETCHES * length:
        return matrix
    starts = np.linspace(0, matrix.shape[1] - length, _STRETCHES).astype(int)
    return np.hstack([matrix[:, start : start + length] for start in starts])


def longest_stretch(recording: Recording, seconds: float) -> Recording:
    """At most so much, from the middle of the longest piece of continuous data."""
    piece = max(recording.pieces(), key=lambda each: each.stop - each.start)
    spare = max(0, piece.stop - piece.start - round(seconds * recording.rate)) // 2
    start, stop = piece.start + spare, piece.stop - spare
    return steps.cropped(recording, start / recording.rate, stop / recording.rate)


def window(recording: Recording, start: int, stop: int) -> Recording:
    """Only for its samples: events and joins are not moved with them."""
    return replace(recording, data=recording.data[:, start:stop])
