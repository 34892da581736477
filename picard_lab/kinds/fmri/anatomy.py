"""Cutting planes through volumes. In every plane the subject's right is on the right."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from nibabel.affines import apply_affine, voxel_sizes
from nibabel.orientations import io_orientation
from numpy.typing import NDArray
from scipy import ndimage

from picard_core.arrays import Array

Point = Sequence[float]
PLANE_AXES = ((1, 2), (0, 2), (0, 1))  # across and up, for a cut at fixed x, y or z


def upright(affine: Array, shape: Sequence[int]) -> Array:
    """The affine without its tilt, so that planes follow the slices as they were acquired."""
    straight = np.eye(4)
    straight[:3, :3] = 0
    for column, (row, sign) in enumerate(io_orientation(affine)):
        straight[int(row), column] = sign * voxel_sizes(affine)[column]
    centre = (np.array(shape) - 1) / 2
    straight[:3, 3] = apply_affine(affine, centre) - straight[:3, :3] @ centre
    return straight


@dataclass(frozen=True, eq=False)
class Anatomy:
    """A background, and the box around the brain in millimetres to the right, front and top."""

    affine: Array  # upright, of the volumes that are drawn over the background
    background: NDArray[Any]  # from 0 to 1
    background_affine: Array
    box: Array  # (3, 2)
    sides: tuple[str, str]  # what to write on the left and on the right

    @classmethod
    def around(
        cls,
        mask: NDArray[np.bool_],
        affine: Array,
        background: NDArray[Any],
        background_affine: Array,
        sides_known: bool,
    ) -> "Anatomy":
        inside = np.argwhere(mask)
        corners = product(*zip(inside.min(axis=0) - 1.5, inside.max(axis=0) + 1.5, strict=True))
        places = apply_affine(affine, list(corners))
        box = np.column_stack([places.min(axis=0), places.max(axis=0)])
        darkest = min(0, background.min())
        brightest = (
            np.percentile(background[background > darkest], 99.5) if np.ptp(background) else 1
        )
        levels = np.clip((background - darkest) / np.float32(brightest - darkest), 0, 1)
        sides = ("L", "R") if sides_known else ("L?", "R?")
        return cls(affine, levels.astype(np.float32), background_affine, box, sides)

    def step(self, n_points: int) -> float:
        """The spacing at which the box's longest side has this many points."""
        return float(np.ptp(self.box, axis=1).max() / n_points)

    def positions(self, axis: int, step: float) -> Array:
        return np.arange(self.box[axis, 0], self.box[axis, 1], step)

    def peak(self, volume: NDArray[Any]) -> Array:
        """The centre of the strongest cluster, which one odd voxel cannot sway."""
        strength = np.maximum(volume, 0) ** 2
        strength = ndimage.uniform_filter(strength, 3, mode="constant") * (volume > 0)
        return apply_affine(self.affine, np.unravel_index(strength.argmax(), volume.shape))

    def plane(self, volume: NDArray[Any], axis: int, position: float, step: float) -> Array:
        """Rows run upwards or forwards, and columns to the right or forwards."""
        return self._sampled(volume, self.affine, axis, position, step)

    def background_plane(self, axis: int, position: float, step: float) -> Array:
        return self._sampled(self.background, self.background_affine, axis, position, step)

    def projection(self, volume: NDArray[Any], axis: int, step: float) -> Array:
        """The value of largest size along each line of sight."""
        along = int(np.abs(self.affine[axis, :3]).argmax())
        strongest = np.abs(volume).argmax(axis=along, keepdims=True)
        flat = np.take_along_axis(volume, strongest, along)
        return self.plane(flat, axis, self.affine[axis, 3], step)

    def _sampled(
        self, volume: NDArray[Any], affine: Array, axis: int, at: float, step: float
    ) -> Array:
        across, up = PLANE_AXES[axis]
        xs, ys = self.positions(across, step), self.positions(up, step)
        places = np.full((len(ys), len(xs), 3), float(at))
        places[..., across], places[..., up] = xs, ys[:, None]
        indices = np.moveaxis(apply_affine(np.linalg.inv(affine), places), -1, 0)
        return ndimage.map_coordinates(volume, indices, np.float64, order=1, mode="grid-constant")
