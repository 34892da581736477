"""Comparing components with each other and with the truth, without forming the sources."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from signal_rank import Spectrum


def _unit_rows(matrix: Array) -> Array:
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


def standard_rows(rows: Array) -> Array:
    """Centred and of length 1, so that their products are correlations. A flat row is zero."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300))


def amari_distance(gain: Array) -> float:
    """From 0, if `gain` (unmixing @ true mixing) is a scaled permutation, to at most 1.

    Rows are normalised first, so the scales that a solver gives its sources do not count.
    """
    P = np.abs(_unit_rows(gain))
    P = P[:, P.any(axis=0)]
    rows, columns = P.shape
    leak = np.sum(P.sum(axis=1) / P.max(axis=1) - 1) + np.sum(P.sum(axis=0) / P.max(axis=0) - 1)
    return float(leak / max(1, rows * (columns - 1) + columns * (rows - 1)))


def source_correlations(first: Array, second: Array, data: Spectrum) -> Array:
    """The correlations, over the data, between the sources of two unmixing matrices."""
    a, b = (_unit_rows(each @ data.loadings) for each in (first, second))
    return np.clip(a @ b.T, -1, 1)


def explained_variance(unmixing: Array, mixing: Array, data: Spectrum) -> Array:
    """The variance of each component's projection onto the signals, over the signals' total."""
    variance = np.sum((unmixing @ data.loadings) ** 2, axis=1)
    return np.sum(mixing**2, axis=0) * variance / np.sum(data.scale**2)


@dataclass(frozen=True, eq=False)
class Matching:
    """Row `first[k]` of a correlation matrix goes with its column `second[k]`."""

    first: NDArray[np.intp]
    second: NDArray[np.intp]
    correlation: Array  # signed


def match(correlations: Array) -> Matching:
    """Pair components one to one, whatever their order and sign, for the largest total."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    first, second = linear_sum_assignment(np.abs(correlations), maximize=True)
    return Matching(first, second, correlations[first, second])
