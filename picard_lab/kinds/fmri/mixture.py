"""Which voxels of a map are active: a Gaussian for the background and a gamma for each tail.

This is the model of Beckmann and Smith (2004), which MELODIC thresholds with.
"""

import numpy as np
from scipy import stats
from scipy.special import gammaln

from picard_core.arrays import Array

_ROUNDS, _MOST_VOXELS = 60, 20_000
_NEAREST_TAIL = 2.5  # a tail's mean, in deviations of the background, or it would model that


def _densities(x: Array, classes: Array) -> Array:
    """`classes` has a share, a mean and a variance for the background and each tail."""
    # Written out, since the checks in SciPy's logpdf take longer than its sums.
    (share, mean, variance), *tails = classes
    rows = [np.log(share) - (np.log(2 * np.pi * variance) + (x - mean) ** 2 / variance) / 2]
    for side, (share, mean, variance) in zip((1, -1), tails, strict=True):
        shape, rate = mean**2 / variance, mean / variance
        scaled = rate * np.maximum(side * x, 1e-12)
        rows.append(np.log(share * rate) - gammaln(shape) + (shape - 1) * np.log(scaled) - scaled)
    weights = np.exp(rows - np.max(rows, axis=0))
    return np.asarray(weights / weights.sum(axis=0))


def activity(z: Array) -> Array:
    """For each voxel, the probability that it is not background."""
    x = (z - np.median(z)) / (stats.median_abs_deviation(z, scale="normal") or z.std())
    sample = x[:: 1 + len(x) // _MOST_VOXELS]
    values = np.array([sample, sample, -sample])
    classes = np.array([[0.9, 0.0, 1.0], [0.05, 4.0, 2.0], [0.05, 4.0, 2.0]])
    for _ in range(_ROUNDS):
        weights = _densities(sample, classes) + 1e-12
        means = np.average(values, axis=1, weights=weights)
        means[1:] = np.maximum(means[1:], _NEAREST_TAIL * np.sqrt(classes[0, 2]))
        variances = np.average((values - means[:, None]) ** 2, axis=1, weights=weights)
        variances[1:] = np.minimum(variances[1:], means[1:] ** 2 / 2)  # none piles up at zero
        classes = np.column_stack([weights.mean(axis=1), means, np.maximum(variances, 0.05)])
    return np.asarray(1 - _densities(x, classes)[0])
