"""Where noise lies: at the brain's edge, and in the cerebrospinal fluid."""

from dataclasses import dataclass
from functools import cache

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, voxel_sizes
from scipy import ndimage

from data_loaders.fmri.problem import FmriProblem
from data_loaders.fmri.space import Mask, VoxelGrid, closed, is_in_template_space, template
from picard_core.arrays import Array

# These were set for the greatest overlap with ICA-AROMA's masks. Lengths are in mm.
_HULL, _BLUR, _LEAST_FLUID, _LEAST_DEPTH, _CISTERN = 22.0, 3.4, 0.4, 16.0, 8.0
_BRAINSTEM = np.array([[-14, -42, -64], [14, -12, -18]])  # two corners of a box around it
_BEHIND_CISTERNS = -36
_EDGE = 6.5
_EDGE_IN_EDITION_1 = 10.0


@dataclass(frozen=True, eq=False)
class Regions:
    """For each voxel of the mask, the share of it that lies in each."""

    edge: Array  # with all that is outside the brain
    fluid: Array | None  # known only in MNI space


def find_regions(problem: FmriProblem) -> Regions:
    """From the template or the mean image. The mask may be grey matter, or any other part."""
    if problem.in_template_space:
        inner, fluid = (_shares(each, problem.grid)[problem.mask] for each in template_regions())
        return Regions(np.maximum(1 - inner - fluid, 0), fluid)
    sizes = voxel_sizes(problem.grid.affine)
    # A distance runs between voxels' centres, and the surface lies halfway.
    rim = _rim(problem.brain, sizes, _EDGE + min(sizes) / 2)
    return Regions(rim[problem.mask].astype(float), None)


def _rim(brain: Mask, sizes: Array, depth: float) -> Mask:
    """With what is outside. Where a slab ends is no edge of the brain."""
    if brain.all():
        return ~brain
    return np.asarray(ndimage.distance_transform_edt(brain, sizes) <= max(depth, *sizes))


@cache
def template_regions() -> tuple[Mask, Mask]:
    """On the grid of `template`: the brain less its edge, and the ventricles and cisterns."""
    from nilearn.datasets.struct import GM_MNI152_FILE_PATH, WM_MNI152_FILE_PATH

    image, affine = template()
    brain, sizes = ndimage.binary_fill_holes(image > 0), voxel_sizes(affine)
    tissue = brain * sum(
        np.asarray(nib.load(path).dataobj.get_unscaled())[::2, ::2, ::2] / 255
        for path in (GM_MNI152_FILE_PATH, WM_MNI152_FILE_PATH)
    )
    hull = closed(brain, sizes, _HULL)
    fluid = ndimage.gaussian_filter(hull * (1 - tissue), _BLUR / sizes) > _LEAST_FLUID
    fluid &= ndimage.distance_transform_edt(hull, sizes) > _LEAST_DEPTH
    # The template has no skull, so the cisterns before the brainstem lie outside it.
    places = apply_affine(affine, np.moveaxis(np.indices(brain.shape), 0, -1))
    stem = brain & np.all((places > _BRAINSTEM[0]) & (places < _BRAINSTEM[1]), axis=-1)
    is_near = ndimage.distance_transform_edt(~stem, sizes) <= _CISTERN
    fluid |= is_near & ~ndimage.binary_erosion(brain) & (places[..., 1] > _BEHIND_CISTERNS)
    fluid = _without_specks(fluid, 60)
    # As in ICA-AROMA, the edge also runs along the fluid.
    inner = ndimage.minimum_filter(brain & ~fluid, 5, mode="constant")
    return inner & ~_rim(brain, sizes, _EDGE + min(sizes) / 2), fluid


def _without_specks(region: Mask, n_voxels: int) -> Mask:
    pieces = ndimage.label(region)[0]
    return np.asarray(region & (np.bincount(pieces.ravel()) > n_voxels)[pieces])


def _shares(region: Mask, grid: VoxelGrid) -> Array:
    """How much of each voxel lies in a region of the template."""
    to_template = np.linalg.inv(template()[1]) @ grid.affine
    widths = np.linalg.norm(to_template[:3, :3], axis=1)  # of a voxel, in the template's
    spread = np.sqrt(np.maximum(widths**2 - 1, 0) / 12)  # that of a box so wide
    blurred = ndimage.gaussian_filter(1.0 * region, spread, mode="constant")
    return np.asarray(ndimage.affine_transform(blurred, to_template, 0, grid.shape, order=1))


def regions_of_edition_1(problem: FmriProblem) -> Regions:
    """The edge of the mask itself, and the lateral ventricles alone."""
    grid, mask = problem.grid, problem.mask
    rim = _rim(ndimage.binary_fill_holes(mask), voxel_sizes(grid.affine), _EDGE_IN_EDITION_1)
    if not is_in_template_space(grid, mask):
        return Regions(rim[mask].astype(float), None)
    to_template = np.linalg.inv(template()[1]) @ grid.affine
    inside = ndimage.affine_transform(template_ventricles(), to_template, 0, grid.shape, order=1)
    return Regions(rim[mask].astype(float), (inside > 0.5)[mask].astype(float))


@cache
def template_ventricles() -> Array:
    """What is dark and deep in the MNI152 image."""
    brain, affine = template()
    whole = ndimage.binary_fill_holes(ndimage.binary_closing(brain > 0, iterations=8))
    is_dark = brain < 0.55 * np.median(brain[brain > 0])
    is_deep = ndimage.distance_transform_edt(whole, voxel_sizes(affine)) > 23
    # The fissure between the hemispheres is as dark, and one voxel wide.
    opened = ndimage.binary_opening(is_dark & is_deep, np.ones((2, 2, 2)))
    return _without_specks(opened, 100).astype(float)
