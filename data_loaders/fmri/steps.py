"""What is done to a series before it is reduced."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array
from data_loaders.fmri.space import Mask, VoxelGrid

_BLOCK = 2**17  # values
_MOST_DUMMIES = 10


@dataclass(frozen=True)
class Steps:
    smoothing: float | None = None
    detrend: bool = True
    standardise: bool = True

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        return cls(**{f.name: options[f.name] for f in fields(cls) if f.name in options})

    def rows(
        self,
        volumes: NDArray[Any],
        grid: VoxelGrid,
        mask: Mask,
        nuisance: Array | None = None,
    ) -> Array:
        """Of shape (volumes, voxels). `nuisance` is (volumes, regressors)."""
        rows = np.empty((volumes.shape[3], int(mask.sum())))
        finite = _finite(volumes) if self.smoothing else mask
        for index in range(len(rows)):
            volume = volumes[..., index]
            if self.smoothing:
                volume = smoothed(np.where(finite, volume, 0), grid, self.smoothing)
            rows[index] = volume[mask]
        # In blocks that stay in the cache: nilearn copies its input several times.
        blocks = np.array_split(rows, min(rows.size // _BLOCK + 1, rows.shape[1]), axis=1)
        for block in blocks:
            block[:] = self.filtered(block, None, self.standardise and nuisance is None)
        if nuisance is not None:
            basis = self._basis(nuisance)
            for block in blocks:
                block -= basis @ (basis.T @ block)
                if self.standardise:
                    block[:] = Steps(detrend=False).filtered(block, None, standardise=True)
        return rows

    def filtered(self, series: Array, nuisance: Array | None, standardise: bool = False) -> Array:
        """Columns over time, without their means, their drift and the nuisance."""
        from nilearn.signal import clean

        centred = series - series.mean(axis=0)
        unit = np.abs(centred).max() or 1.0  # nilearn takes a tiny variance for none
        with np.errstate(divide="ignore", invalid="ignore"):  # it divides by the mean, here zero
            done: Array = clean(
                centred / unit,
                detrend=self.detrend,
                standardize="zscore_sample" if standardise else None,
                confounds=nuisance,
                filter=False,
            )
        return done if standardise else done * unit

    def _basis(self, nuisance: Array) -> Array:
        """What nilearn would regress out, found once and not for each block of voxels."""
        identity = np.eye(len(nuisance))
        strengths, axes = np.linalg.eigh(
            self.filtered(identity, None) - self.filtered(identity, nuisance)
        )
        return axes[:, strengths > 0.5]


def _finite(volumes: NDArray[Any]) -> Mask:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.isfinite(volumes.mean(axis=3, dtype=np.float64))


def smoothed(volumes: NDArray[Any], grid: VoxelGrid, width: float) -> Array:
    from nilearn.image import smooth_img

    return np.asarray(smooth_img(grid.placed(volumes.astype(np.float64)), width).dataobj)


def cosines(n_volumes: int, step: float, cutoff: float) -> Array:
    """The waves slower than `cutoff`, of shape (volumes, waves), as SPM's high-pass has them."""
    from nilearn.signal import create_cosine_drift

    return create_cosine_drift(cutoff, step * np.arange(n_volumes))[:, :-1]


def count_dummies(volumes: NDArray[Any], mask: Mask) -> int:
    """The first volumes, taken before the magnetisation settled, are brighter than the rest."""
    most = min(_MOST_DUMMIES, volumes.shape[3] // 4)
    times = np.arange(min(volumes.shape[3], most + 40))
    if len(times) < 12:
        return 0
    levels = np.array([volumes[..., time][mask].mean(dtype=np.float64) for time in times])
    excess = levels - np.polyval(np.polyfit(times[most:], levels[most:], 1), times)
    limit = max(5 * excess[most:].std(), 0.02 * abs(np.median(levels)))
    return int(np.argmin([*(excess[:most] > limit), False]))
