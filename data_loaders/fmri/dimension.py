"""How smooth a series is, and how many components it holds.

Estimators of dimension take each voxel for an independent sample of noise that is white in time.
In fMRI it is neither, and uncorrected they find nearly as many components as volumes.
"""

from dataclasses import dataclass

import numpy as np
from nibabel.affines import voxel_sizes
from scipy import linalg, optimize, special

from data_loaders.dataset import Array
from data_loaders.fmri.space import Mask, VoxelGrid

_ROUNDING = 1e-9
_NOISE_MAPS = 10
_MOST_LAGS = 10
_MOST_ROUNDS = 8
_MOST_AUTOCORRELATION = 0.7
_BULK = (0.7, 0.1)  # quantiles of the eigenvalues


@dataclass(frozen=True)
class Estimate:
    n_components: int
    n_independent: float  # how many independent voxels the mask is worth


def _axes(rows: Array) -> tuple[Array, Array]:
    """The eigenvalues that are not zero, descending, and their time courses as columns."""
    values, vectors = np.linalg.eigh(rows @ rows.T)
    kept = values > _ROUNDING * values[-1]
    return values[kept][::-1], vectors[:, kept][:, ::-1]


def _noise_maps(rows: Array, courses: Array, n_signals: int) -> Array:
    """An even sample of the principal components that follow the first `n_signals`."""
    shares = (np.arange(_NOISE_MAPS) + 0.5) / _NOISE_MAPS
    places = np.unique(n_signals + (shares * (courses.shape[1] - n_signals)).astype(int))
    return courses[:, places].T @ rows


def _autocorrelations(maps: Array, mask: Mask) -> list[list[float]]:
    """Along each axis, at 1, 2, ... voxels, for as long as there is any."""
    numbers = np.full(mask.shape, -1)
    numbers[mask] = np.arange(maps.shape[1])
    found: list[list[float]] = []
    for axis in range(3):
        along = np.moveaxis(numbers, axis, 0)
        found.append([])
        for lag in range(1, min(_MOST_LAGS, len(along))):
            both = (along[:-lag] >= 0) & (along[lag:] >= 0)
            one, other = maps[:, along[:-lag][both]], maps[:, along[lag:][both]]
            scale = np.linalg.norm(one) * np.linalg.norm(other)
            if not scale or (r := float(np.sum(one * other) / scale)) < 0.03:
                break
            found[-1].append(min(r, 0.999))
    return found


def smoothness(rows: Array, grid: VoxelGrid, mask: Mask) -> float:
    """The width at half maximum, in mm, of the kernel that makes white noise as smooth."""
    if not rows.any():
        return 0.0
    courses = _axes(rows)[1]
    found = _autocorrelations(_noise_maps(rows, courses, courses.shape[1] // 3), mask)
    widths = [
        size * np.sqrt(-2 * np.log(2) / np.log(lags[0])) if lags else 0.0
        for size, lags, length in zip(voxel_sizes(grid.affine), found, mask.shape, strict=True)
        if length > 2
    ]
    return float(np.median(widths or [0.0]))


def estimate(rows: Array, mask: Mask) -> Estimate:
    """Minka's choice, with noise that is smooth in space and AR(1) in time.

    The noise is what the components leave, so the two are found in turn, from no component up.
    """
    values, courses = _axes(rows)
    found = Estimate(0, rows.shape[1])
    for _ in range(_MOST_ROUNDS if len(values) > 3 else 0):
        lags = _autocorrelations(_noise_maps(rows, courses, found.n_components), mask)
        # A covariance of correlated samples varies as one of this many independent ones would.
        by_smoothness = rows.shape[1] / np.prod([1 + 2 * np.sum(np.square(each)) for each in lags])
        whitened = _whitened_in_time(values, courses, found.n_components)
        # Real noise is not of one strength either. Minka's estimate would call the rest signal.
        by_spread = _samples_that_spread(whitened[found.n_components :])
        n_independent = max(min(float(by_smoothness), by_spread), 3.0)
        # The first peak: among the noise's close eigenvalues, Laplace's approximation rises again.
        count = int(np.argmin([*(np.diff(log_evidences(whitened, n_independent)) > 0), False]))
        if count <= found.n_components:
            break
        found = Estimate(count, n_independent)
    return Estimate(max(1, found.n_components), found.n_independent)


def _spread(noise: Array) -> float:
    """Of the lower eigenvalues, among which no component is."""
    return float(np.subtract(*np.log(np.quantile(noise, _BULK))))


def _whitened_in_time(values: Array, courses: Array, n_signals: int) -> Array:
    """The eigenvalues, without the autocorrelation that leaves the noise's closest together."""

    def whitened(autocorrelation: float) -> Array:
        noise = courses.T @ linalg.toeplitz(autocorrelation ** np.arange(len(courses))) @ courses
        found = linalg.eigh(np.diag(values / values[0]), noise, eigvals_only=True)[::-1]
        return np.maximum(found, 1e-15)

    best = optimize.minimize_scalar(
        lambda r: _spread(whitened(r)[n_signals:]),
        bounds=(0, _MOST_AUTOCORRELATION),
        options={"xatol": 0.01},
    )
    return whitened(best.x)


def _samples_that_spread(noise: Array) -> float:
    """With how many samples white noise has such eigenvalues, by Marchenko and Pastur's law."""
    ratios, angles = np.geomspace(1e-4, 0.9, 80)[:, None], np.linspace(0, np.pi, 200)
    places = 1 + ratios - 2 * np.sqrt(ratios) * np.cos(angles)
    shares = np.cumsum(np.sin(angles) ** 2 / places, axis=1)
    spreads = [
        np.subtract(*np.log(np.interp(_BULK, share / share[-1], place)))
        for share, place in zip(shares, places, strict=True)
    ]
    return len(noise) / float(np.interp(_spread(noise), spreads, ratios[:, 0]))


def log_evidences(values: Array, n_samples: float) -> Array:
    """For 0, 1, ... components above equal noise, by Laplace's approximation (Minka, 2000)."""

    def before(terms: Array) -> Array:
        return np.cumsum(terms) - terms

    def log_upper(gaps: Array) -> Array:
        return np.triu(np.log(np.maximum(gaps, 1e-300)), 1)

    d, k = len(values), np.arange(len(values))
    noise = np.cumsum(values[::-1])[::-1] / (d - k)
    n_angles = d * k - k * (k + 1) / 2
    prior = before(special.gammaln((d - k) / 2) - (d - k) / 2 * np.log(np.pi) - np.log(2))
    fit = -n_samples / 2 * (before(np.log(values)) + (d - k) * np.log(noise))
    curvature = (
        before(log_upper(values[:, None] - values).sum(axis=1))
        + before(log_upper(1 / values - 1 / values[:, None]).sum(axis=0))
        + (d - k) * log_upper(1 / noise - 1 / values[:, None]).sum(axis=0)
    )
    return prior + fit - curvature / 2 + (n_angles + k) / 2 * np.log(2 * np.pi / n_samples)
