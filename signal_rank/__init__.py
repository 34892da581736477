"""The rank of a signals x samples matrix. Internal.

`picard_core` reduces to this rank and `data_loaders` reports it. Neither may import the other,
and they must never disagree, so the one implementation lives below both.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

Array = NDArray[np.float64]

_EPS = float(np.finfo(np.float64).eps)
_SAMPLES_INSPECTED = 2048


@dataclass(frozen=True)
class Spectrum:
    """The eigen-decomposition of the correlation matrix, which no choice of units can change."""

    mean: Array
    scale: Array  # standard deviations; 0 for a flat signal
    eigenvalues: Array  # descending
    eigenvectors: Array
    rank: int
    is_rounded: bool = False  # the values lie on a grid, whose rounding is all beyond the rank

    @property
    def inverse_scale(self) -> Array:
        return _reciprocal(self.scale)

    @property
    def loadings(self) -> Array:
        """L, such that the covariance is L L'."""
        return self.scale[:, None] * self.eigenvectors * np.sqrt(self.eigenvalues)

    def n_holding(self, share: float) -> int:
        """The fewest principal components that hold this share of the variance."""
        variances = np.linalg.svd(self.loadings, compute_uv=False) ** 2
        return min(self.rank, 1 + int(np.searchsorted(variances.cumsum(), share * variances.sum())))


def spectrum(X: NDArray[Any]) -> Spectrum:
    """Decompose finite data of shape (signals, samples) without copying them whole."""
    n_signals, n_samples = X.shape
    mean = np.sum([block.sum(axis=1) for block in _blocks(X)], axis=0) / n_samples
    peak = np.maximum(X.max(axis=1) - mean, mean - X.min(axis=1))
    peak[peak <= 64 * _EPS * np.abs(mean)] = 0.0
    covariance = np.zeros((n_signals, n_signals))
    for block in _blocks(X):
        block -= mean[:, None]
        block *= _reciprocal(peak)[:, None]  # squares of any unit then stay in range
        covariance += block @ block.T
    deviation = np.sqrt(np.diag(covariance))
    correlation = covariance * np.outer(_reciprocal(deviation), _reciprocal(deviation))
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    eigenvalues, eigenvectors = np.maximum(eigenvalues[::-1], 0.0), eigenvectors[:, ::-1]
    scale = peak * deviation / np.sqrt(n_samples)
    filters = eigenvectors.T * _reciprocal(scale)
    return Spectrum(mean, scale, eigenvalues, eigenvectors, *_rank(X, eigenvalues, filters))


def _blocks(X: NDArray[Any]) -> Iterator[Array]:
    """Copies in one layout, so that how the data lie in memory changes no bit of a result."""
    for start in range(0, X.shape[1], 1024):
        yield np.array(X[:, start : start + 1024], dtype=np.float64, order="C")


def _reciprocal(values: Array) -> Array:
    return np.divide(1.0, values, out=np.zeros_like(values), where=values > 0)


def _rank(X: NDArray[Any], eigenvalues: Array, filters: Array) -> tuple[int, bool]:
    """Cut at the first cliff in the spectrum below which there is only rounding noise.

    A small eigenvalue is no proof: a random 50 x 50 mixing matrix often gives one as small as
    16-bit storage does. So a cliff counts only with evidence of where it comes from. Returns the
    rank, and whether that evidence is the grid on which the values lie.
    """
    if eigenvalues[0] == 0:
        return 0, False
    level = eigenvalues / eigenvalues[0]
    resolved = int(np.sum(level > 8 * _EPS * np.sqrt(len(level))))
    cliffs = [r for r in range(1, resolved) if level[r] <= 1e-4 and level[r - 1] >= 5 * level[r]]
    if not cliffs:
        return resolved, False
    start = max(0, (X.shape[1] - _SAMPLES_INSPECTED) // 2)
    excerpt = np.asarray(X[:, start : start + _SAMPLES_INSPECTED], dtype=np.float64)
    steps = _storage_steps(excerpt)
    for rank in cliffs:
        cliff = level[rank - 1] / level[rank]
        if cliff >= 10 and eigenvalues[rank] < 3 * np.sum((filters[rank] * steps) ** 2) / 12:
            return rank, True
        if level[rank] < 1e-11 and cliff > 1e4:  # float32, rescaled or filtered since
            return rank, False
        is_steep = level[rank] < 1e-6 and cliff > 300
        if _n_summed(filters[rank]) >= (3 if is_steep else 8):
            return rank, False
        # Under one huge common drift lie the signals themselves, not an even floor.
        is_floor = is_steep and rank > 1 and level[rank] < 30 * np.median(level[rank:resolved])
        if is_floor and _is_noise(filters[rank] @ excerpt, filters[:rank] @ excerpt):
            return rank, False
    return resolved, False


def _storage_steps(excerpt: Array) -> Array:
    """For each signal, the spacing of the grid that its values lie on, or 0."""
    steps = np.zeros(len(excerpt))
    for index, row in enumerate(excerpt):
        gaps = np.diff(np.unique(row))
        if len(gaps) < 16:  # a square wave is exact, not coarsely rounded
            continue
        multiples = gaps[gaps < 50 * gaps.min()] / gaps.min()
        if len(multiples) > len(gaps) / 2 and np.abs(multiples - multiples.round()).max() < 0.05:
            steps[index] = gaps.min()
        elif np.abs(row).max() < 1e38 and np.array_equal(row, row.astype(np.float32)):
            steps[index] = np.finfo(np.float32).eps * np.sqrt(np.mean(row**2))
    return steps


def _n_summed(weights: Array) -> int:
    """How many signals a filter plainly adds up, or 0. A reference sets such a sum to zero."""
    weights = weights / weights[np.abs(weights).argmax()]
    summed = weights > 0.9
    return int(summed.sum()) if np.all(summed | (np.abs(weights) < 0.05)) else 0


def _is_noise(residual: Array, kept: Array) -> bool:
    """Whether a weak direction behaves like rounding noise that has been filtered since.

    Such noise jumps from sample to sample more than the signals do, and owes nothing to them.
    A weak blend of the same sources would follow their jumps.
    """
    if _roughness(residual[None])[0] < 1.4 * _roughness(kept).mean():
        return False
    jumps, basis = np.diff(residual), np.linalg.qr(np.diff(kept).T)[0]
    followed, by_chance = (
        np.sum((np.roll(jumps, shift) @ basis) ** 2) / np.sum(jumps**2)
        for shift in (0, len(jumps) // 2)
    )
    return bool(followed < 0.01 + 2 * by_chance)


def _roughness(signals: Array) -> Array:
    variance = np.maximum(np.var(signals, axis=1), np.finfo(np.float64).tiny)
    return np.asarray(np.var(np.diff(signals), axis=1) / variance)
