"""Maps that show the scanner and not the brain: stripes, and single slices."""

import numpy as np
from nibabel.affines import voxel_sizes
from scipy import fft, ndimage

from data_loaders.fmri.problem import FmriProblem
from data_loaders.fmri.space import VoxelGrid
from picard_core.arrays import Array

FEWEST_SLICES = 8
_LONGEST_WAVE = 30.0  # mm; networks have longer ones
_LEAST_AREA = 0.15  # of the brain's largest slice: a smaller patch may be a thin blob


def slice_axis(grid: VoxelGrid) -> int:
    """As the header says, or else the one along which voxels are longest, or the third."""
    if grid.header is not None and (stated := int(grid.header["dim_info"]) >> 4 & 3):
        return stated - 1
    return 2 - int(voxel_sizes(grid.affine).round(1)[::-1].argmax())


def voxels_per_slice(problem: FmriProblem) -> Array:
    return np.bincount(np.nonzero(problem.mask)[slice_axis(problem.grid)]).astype(np.float64)


def share_in_stripes(problem: FmriProblem, z: Array) -> float:
    """Of the map's variance, in one short wave, or in short waves that fill whole slices."""
    (box,) = ndimage.find_objects(problem.mask.astype(np.uint8))
    volume, sizes = problem.unmasked(z)[box], voxel_sizes(problem.grid.affine)
    power = np.abs(fft.fftn(volume)) ** 2
    waves = np.ix_(*map(fft.fftfreq, volume.shape, sizes))
    short = power * (sum(each**2 for each in waves) > _LONGEST_WAVE**-2)
    # The brain's outline spreads each wave over its neighbours.
    widths = np.minimum(3, volume.shape)
    near = ndimage.uniform_filter(short, widths, mode="wrap") * widths.prod()
    axis = slice_axis(problem.grid)
    across_slices = np.moveaxis(near, axis, 0)[:, 0, 0].sum() / widths[axis]
    return float(max(near.max(), across_slices) / power.sum())


def share_in_one_slice(problem: FmriProblem, thresholded: Array) -> float:
    """Of the map's squares, in a slice that it covers widely, and in what smoothing adds to it."""
    axis = slice_axis(problem.grid)
    slices = np.nonzero(problem.mask)[axis]
    squares = np.bincount(slices, thresholded**2)
    at = int(squares.argmax())
    own = thresholded[slices == at]
    if np.sum(own > 0.25 * own.max(initial=0)) < _LEAST_AREA * voxels_per_slice(problem).max():
        return 0.0
    width = problem.resolved.get("smoothing") or 0.0
    reach = int(0.5 * width / voxel_sizes(problem.grid.affine)[axis] + 0.25)
    return float(squares[max(at - reach, 0) : at + reach + 1].sum() / squares.sum())
