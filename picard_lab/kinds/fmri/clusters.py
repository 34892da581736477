"""The connected regions of a thresholded map."""

from dataclasses import dataclass

import numpy as np
from nibabel.affines import apply_affine, voxel_sizes
from scipy import ndimage

from picard_core.arrays import Array

_FEWEST_VOXELS = 3


@dataclass(frozen=True)
class VoxelCluster:
    n_voxels: int
    millilitres: float
    peak: float  # signed
    place: list[float]  # of the peak, in mm


def clusters(volume: Array, affine: Array) -> list[VoxelCluster]:
    """Of the voxels that are not zero and share a face, each sign apart. The largest is first."""
    found, size = [], float(np.prod(voxel_sizes(affine))) / 1000
    for sign in (1, -1):
        regions = ndimage.label(sign * volume > 0)[0]
        counts = np.bincount(regions.ravel())
        numbers = [n for n in np.flatnonzero(counts >= _FEWEST_VOXELS) if n]
        peaks = ndimage.maximum_position(sign * volume, regions, numbers) if numbers else []
        for count, at in zip(counts[numbers].tolist(), peaks, strict=True):
            place = apply_affine(affine, at).tolist()
            found.append(VoxelCluster(count, count * size, float(volume[at]), place))
    return sorted(found, key=lambda each: -each.n_voxels)
