"""What the values of a single volume show it to be, and which voxels it marks."""

from enum import StrEnum

import numpy as np
from scipy import ndimage

from data_loaders.dataset import Array
from data_loaders.fmri.space import Mask

_FULL_SCALES = (1, 100, 255)
_FEW_LABELS = 20
NONZERO, HALF = "file-nonzero", "file-half"  # where a mask is cut, as the option `mask` names it


class Content(StrEnum):
    binary = "one value beside zero"
    graded = "graded values"
    labels = "labelled regions"
    picture = "values like an anatomy's or a map's"
    empty = "only zeros"


def is_binary(values: Array) -> bool:
    inside = values[values != 0]
    return bool(inside.size and inside.min() == inside.max())


def content(values: Array) -> Content:
    top = values.max()
    if not values.any():
        return Content.empty
    if is_binary(values):
        return Content.binary
    if top <= 0 or values.min() < -0.3 * top:
        return Content.picture
    if top <= 1 + 1e-6:
        return Content.graded
    is_whole = np.abs(values - values.round()).max() < 1e-3
    if is_whole and top <= _FEW_LABELS:
        return Content.labels
    if _fades_out(values) and _has_one_summit(values, 0.95 * top):  # rounding makes terraces
        return Content.graded
    if is_whole and _share_of_equal_neighbours(values.round()) > 0.5:
        return Content.labels
    # Interpolation and estimation leave ripples on a plateau that lies at a full scale.
    plateau = np.median(values[values > 0.5 * top])
    is_full = plateau > 0.75 * top and any(0.9 < plateau / scale < 1.05 for scale in _FULL_SCALES)
    return (
        Content.graded if is_full or _has_one_summit(values, (1 - 1e-5) * top) else Content.picture
    )


def threshold_mask(values: Array, cut: str) -> Mask:
    return values > 0.5 * values.max() if cut == HALF else values != 0


def _has_one_summit(values: Array, summit: float) -> bool:
    """As a graded mask has. An anatomy has many lower peaks, and an atlas has flat ones."""
    top, beside = values.max(), ndimage.generate_binary_structure(3, 1)
    upper = values > 0.5 * top
    peaks = upper & (values == ndimage.maximum_filter(values, footprint=beside))
    return bool(np.sum(peaks & (values < summit)) < 0.02 * upper.sum())


def _fades_out(values: Array) -> bool:
    rim = values[(values != 0) & ndimage.binary_dilation(values == 0)]
    has_steps = len(np.unique(values)) > 5
    return bool(has_steps and rim.size and np.percentile(rim, 95) < 0.25 * values.max())


def _share_of_equal_neighbours(values: Array) -> float:
    """Below the highest value, which masks of either sort hold in a block."""
    n_equal = n_pairs = 0
    for axis in range(3):
        along = np.moveaxis(values, axis, 0)
        lower = np.minimum(along[1:], along[:-1])
        counted = (lower > 0) & (lower < values.max())
        n_equal += int(np.sum(counted & (along[1:] == along[:-1])))
        n_pairs += int(counted.sum())
    return n_equal / n_pairs if n_pairs else 1.0
