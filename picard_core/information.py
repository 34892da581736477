"""Mutual information reduction (MIR): how much dependence an unmixing matrix removes.

It needs no model of the sources, so it compares results of any criterion. See docs/quality.md.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.kernels.threads import single_threaded_blas
from picard_errors import UserError

_MOST_SAMPLES, _MOST_VALUES = 2**18, 2**24
_BLOCKS = 32  # stretches long enough to be independent, where neighbouring samples are not
_ROWS_AT_ONCE = 16
# No peak counts as narrower than this share of its signal's size. A two-valued source would
# otherwise have an entropy of minus infinity, and rounding would rank the solvers.
_RESOLUTION = 1e-3
_LEAST_NOISE = 1e-3  # bits: two fits at one optimum differ by less


class Unmeasurable(UserError):
    """As for an ICA from before a change of reference, which has a component too many."""


def _untied(ordered: Array, size: float) -> Array:
    """Spread the equal values of a quantised signal evenly over the quantiser's step."""
    gaps = np.diff(ordered)
    if gaps.all() or not gaps.any() or (step := gaps[gaps > 0].min()) >= size:
        return ordered
    _, first, level, count = np.unique_all(ordered)
    place = (np.arange(len(ordered)) - first[level] + 0.5) / count[level]
    return np.asarray(ordered + step * (place - 0.5))


def entropy(signal: Array) -> tuple[float, Array]:
    """Vasicek's estimate in bits, and -log2 of the density that it finds at each sample."""
    n, order = len(signal), np.argsort(signal)
    m, size = int(math.sqrt(n)), float(np.abs(signal - signal.mean()).mean())
    ordered = _untied(signal[order], size)
    least = max(_RESOLUTION * size, np.finfo(float).tiny)
    bits = np.log2(np.maximum((ordered[m:] - ordered[:-m]) * (n + 1) / m, least))
    surprise = np.empty(n)
    surprise[order] = np.pad(bits, (m // 2, m - m // 2), mode="edge")
    return float(bits.mean()), surprise


@dataclass(frozen=True, eq=False)
class Information:
    """In bits per sample. More is better."""

    mir: float  # from the signals, or after PCA from the principal components that were kept
    gain: float  # over whitening alone
    blocks: Array  # the gain in each stretch of the data, up to a constant

    def noise(self, other: "Information | None" = None) -> float:
        """Two standard errors of the difference from another result, or from whitening."""
        differences = self.blocks - (0 if other is None else other.blocks)
        return max(_LEAST_NOISE, 2 * float(differences.std(ddof=1)) / math.sqrt(len(differences)))

    def beats(self, other: "Information") -> bool:
        return self.gain - other.gain > self.noise(other)


def _bounded(matrix: NDArray[Any], n_components: int) -> Array:
    """A copy. Of long data, a random sample from each of many stretches: a stride would alias."""
    n_signals, n_samples = matrix.shape
    most = max(min(_MOST_SAMPLES, _MOST_VALUES // n_signals), 20 * n_components)
    if n_samples <= most:
        return np.array(matrix, dtype=np.float64, order="C")
    edges = np.arange(most + 1, dtype=np.int64) * n_samples // most
    chosen = np.random.default_rng(0).integers(edges[:-1], edges[1:])
    return np.ascontiguousarray(matrix[:, chosen], dtype=np.float64)


class Gauge:
    """Measures unmixing matrices on some data, within the subspace that the rows of `kept` span."""

    def __init__(self, matrix: NDArray[Any], kept: Array) -> None:
        X = _bounded(matrix, len(kept))
        X -= X.mean(axis=1, keepdims=True)
        with single_threaded_blas():
            Y = kept @ X
            Y /= np.maximum(np.abs(Y).max(axis=1, keepdims=True), np.finfo(float).tiny)
            variances, axes = np.linalg.eigh(Y @ Y.T / X.shape[1])
            if not variances[0] > 1e-13 * variances[-1]:
                raise Unmeasurable(
                    f"MIR cannot be measured: on these samples, the {len(kept)} components span "
                    "fewer dimensions than that."
                )
            self._white = (axes / np.sqrt(variances)).T @ Y
            self._dewhitener = X @ self._white.T / X.shape[1]
            left, _, principal = np.linalg.svd(self._dewhitener, full_matrices=False)
        is_whole = len(kept) == len(X)
        self._whitened = self._dependence(left @ principal if is_whole else principal)
        self._start = self._whitened[0]
        if is_whole:  # from the signals themselves, in which ties are still exact
            self._start = sum(entropy(x)[0] for x in X) - _log2_det(self._dewhitener)

    def _dependence(self, W: Array) -> tuple[float, Array]:
        """The sources' mutual information up to a constant, in all and in each block."""
        total, surprise = -_log2_det(W), np.zeros(self._white.shape[1])
        with single_threaded_blas():
            for start in range(0, len(W), _ROWS_AT_ONCE):
                for bits, each in map(entropy, W[start : start + _ROWS_AT_ONCE] @ self._white):
                    total += bits
                    surprise += each
        blocks = np.array_split(surprise, min(_BLOCKS, len(surprise)))
        return total, np.array([block.mean() for block in blocks])

    def measure(self, unmixing: Array) -> Information:
        left, blocks = self._dependence(unmixing @ self._dewhitener)
        return Information(self._start - left, self._whitened[0] - left, self._whitened[1] - blocks)


def _log2_det(matrix: Array) -> float:
    return float(np.linalg.slogdet(matrix)[1]) / math.log(2)


def information(matrix: NDArray[Any], unmixing: Array) -> Information:
    """Of one unmixing matrix, on the data that it was fitted to or on any others."""
    return Gauge(matrix, unmixing).measure(unmixing)
