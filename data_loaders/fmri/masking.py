"""Which voxels are samples.

nilearn's EPI mask erodes a thin slab to nothing, and cuts at random where there is no dark
background, as in cropped or demeaned data. This one has neither step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from data_loaders.dataset import Array
from data_loaders.fmri.space import Mask

_CLIP = 0.45  # of the brain's median brightness


@dataclass(frozen=True, eq=False)
class VoxelStatistics:
    """Each voxel over time."""

    mean: Array  # 0 where it is not finite
    spread: Array  # highest minus lowest
    finite: Mask

    @classmethod
    def of(cls, volumes: NDArray[Any]) -> "VoxelStatistics":
        with np.errstate(invalid="ignore", over="ignore"):
            mean = volumes.mean(axis=3, dtype=np.float64)
            spread = volumes.max(axis=3).astype(np.float64) - volumes.min(axis=3)
        finite = np.isfinite(mean)
        return cls(np.where(finite, mean, 0.0), np.where(finite, spread, 0.0), finite)

    @property
    def varies(self) -> Mask:
        return self.spread > 0


def group_brain_mask(surveys: Sequence[VoxelStatistics]) -> Mask:
    return np.asarray(np.mean([brain_mask(survey) for survey in surveys], axis=0) >= 0.5)


def brain_mask(survey: VoxelStatistics) -> Mask:
    """The bright part of the mean image, or all that varies if the mean shows no anatomy."""
    values = survey.mean[survey.varies]
    level = np.minimum(values, np.percentile(values, 99.5)).mean()
    if level <= 0 or np.percentile(values, 10) < -0.25 * level:
        return survey.varies
    level = min(level, np.median(values[values >= min(level, values.max())]) * _CLIP)
    for _ in range(20):
        level = _CLIP * np.median(values[values >= level])
    bright = survey.varies & (survey.mean >= level)
    if np.median(survey.mean[bright]) < np.median(survey.spread[bright]):
        return survey.varies
    pieces, _ = ndimage.label(bright)
    sizes = np.bincount(pieces.ravel())
    sizes[0] = 0
    return ndimage.binary_fill_holes((sizes >= 0.1 * sizes.max())[pieces])
