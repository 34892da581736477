"""Where voxels lie."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, voxel_sizes
from nibabel.orientations import apply_orientation, inv_ornt_aff, io_orientation
from numpy.typing import NDArray

from data_loaders.dataset import Array

Mask = NDArray[np.bool_]

SECONDS = {"sec": 1.0, "msec": 1e-3, "usec": 1e-6}
_LENGTHS, _TIMES = {1: "meter", 3: "micron"}, {16: "msec", 24: "usec"}
_TIMING = ("toffset", "dim_info", "slice_code", "slice_start", "slice_end", "slice_duration")
_POSITION = (
    *("sform_code", "srow_x", "srow_y", "srow_z", "qform_code"),
    *("quatern_b", "quatern_c", "quatern_d", "qoffset_x", "qoffset_y", "qoffset_z"),
)


@dataclass(frozen=True, eq=False)
class VoxelGrid:
    shape: tuple[int, ...]
    affine: Array  # voxel indices -> millimetres to the right, front and top
    code: int  # NIfTI's code for the affine's space; 0 if the files gave no orientation
    claims_template: bool = False
    header: Any = None  # the input's, if that was NIfTI

    def __str__(self) -> str:
        sizes = " x ".join(f"{size:.3g}" for size in voxel_sizes(self.affine))
        return f"{' x '.join(map(str, self.shape))} voxels of {sizes} mm"

    def shift_from(self, other: "VoxelGrid") -> float:
        """The farthest that a voxel lies from the other grid's voxel of the same index, in mm."""
        corners = list(product(*((0, size - 1) for size in self.shape)))
        shifts = apply_affine(self.affine, corners) - apply_affine(other.affine, corners)
        return float(np.linalg.norm(shifts, axis=1).max())

    def matches(self, other: "VoxelGrid") -> bool:
        if self.shape != other.shape:
            return False
        if not (self.code and other.code):  # one has no position to compare
            return bool(np.allclose(voxel_sizes(self.affine), voxel_sizes(other.affine), rtol=0.01))
        return bool(self.shift_from(other) < 0.1 * voxel_sizes(self.affine).min())

    @property
    def units(self) -> tuple[str, str]:
        """Of space and time. Where the files name none, millimetres and seconds are meant."""
        code = 0 if self.header is None else int(self.header["xyzt_units"])
        return _LENGTHS.get(code & 7, "mm"), _TIMES.get(code & 56, "sec")

    def turn_from(self, source: "VoxelGrid") -> Array | None:
        """How to swap and flip the source's axes, if that alone gives this grid."""
        if not (self.code and source.code):
            return None
        turn = io_orientation(np.linalg.inv(self.affine) @ source.affine)
        if np.isnan(turn).any():
            return None
        shape = tuple(source.shape[axis] for axis in np.argsort(turn[:, 0]))
        turned = VoxelGrid(shape, source.affine @ inv_ornt_aff(turn, source.shape), source.code)
        return turn if self.matches(turned) else None

    def image(self, values: NDArray[Any], repetition_time: float | None = None) -> Any:
        """A NIfTI image on this grid, which says of its position just what the input said."""
        image_type = nib.Nifti1Image if max(values.shape) < 2**15 else nib.Nifti2Image
        header = image_type.header_class()
        header.set_data_shape(values.shape)
        header.set_data_dtype(values.dtype)
        if self.header is None:
            header["pixdim"][1:4] = voxel_sizes(self.affine)
            header.set_sform(self.affine, self.code)
        else:
            header["pixdim"][:4] = self.header["pixdim"][:4]
            for name in _POSITION:
                header[name] = self.header[name]
        length, time = self.units
        header.set_xyzt_units(length, time if repetition_time else None)
        if repetition_time:
            header["pixdim"][4] = repetition_time / SECONDS[time]
            for name in _TIMING if self.header is not None else ():
                header[name] = self.header[name]
        return image_type(values, header.get_best_affine(), header)

    def placed(self, values: NDArray[Any]) -> Any:
        """An image for nilearn, which needs the affine even where that is a guess."""
        return nib.Nifti1Image(values, self.affine, dtype=values.dtype)

    def resampled(
        self, values: NDArray[Any], source: "VoxelGrid", interpolation: str
    ) -> NDArray[Any]:
        """Bring values from the grid `source` to this one."""
        if (turn := self.turn_from(source)) is not None:
            return np.asfortranarray(apply_orientation(values, turn))
        from nilearn.image import resample_img
        from nilearn.image.resampling import BoundingBoxError

        try:
            moved = resample_img(source.placed(values), self.affine, self.shape, interpolation)
        except BoundingBoxError:
            return np.zeros(self.shape + values.shape[3:], values.dtype)
        return np.asarray(moved.dataobj)


@cache
def template() -> tuple[NDArray[np.uint8], Array]:
    """The MNI152 brain that ships with nilearn, zero outside, and its affine."""
    from nilearn.datasets.struct import MNI152_FILE_PATH

    image = nib.load(MNI152_FILE_PATH)
    return np.asarray(image.dataobj.get_unscaled(), np.uint8)[::2, ::2, ::2].copy(), (
        image.affine @ np.diag([2, 2, 2, 1])
    )


def template_brain(grid: VoxelGrid) -> Mask:
    """Which of the grid's voxels lie in the template's brain."""
    from scipy.ndimage import affine_transform

    brain, affine = template()
    to_template = np.linalg.inv(affine) @ grid.affine
    return affine_transform(brain, to_template, output_shape=grid.shape, order=0) > 0


def closed(mask: Mask, sizes: Array, radius: float) -> Mask:
    """With its holes filled, and every gap that a ball of this radius in mm cannot enter."""
    from scipy.ndimage import binary_fill_holes, distance_transform_edt

    if mask.all() or not mask.any():
        return mask
    margins = np.minimum(np.ceil(radius / sizes).astype(int) + 1, mask.shape)
    grown = distance_transform_edt(~np.pad(mask, margins[:, None]), sizes) <= radius
    grown = binary_fill_holes(grown)
    if grown.all():  # the whole image is smaller than the ball
        return np.asarray(binary_fill_holes(mask))
    inner = tuple(slice(margin, -margin) for margin in margins)
    return np.asarray(distance_transform_edt(grown, sizes)[inner] > radius)


def is_in_template_space(grid: VoxelGrid, mask: Mask) -> bool:
    """Headers alone do not tell: many tools write "aligned" for MNI, or keep a stale "MNI"."""
    axes = np.abs(grid.affine[:3, :3]) / voxel_sizes(grid.affine)
    is_oblique = axes.max(axis=0).min() < 0.9999
    if is_oblique or (grid.code == 1 and not grid.claims_template):
        return False
    brain = template_brain(grid)
    shared = np.sum(brain & mask)
    if grid.claims_template:
        return bool(shared > 0.6 * mask.sum())
    whole_brain = np.count_nonzero(template()[0]) * 8 / abs(np.linalg.det(grid.affine))
    return bool(2 * shared > 0.85 * (whole_brain + mask.sum()))
