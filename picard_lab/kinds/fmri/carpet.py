"""A series at a glance, before and after cleaning."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from data_loaders.fmri.space import Mask
from picard_core.arrays import Array

_ROWS = 200


@dataclass(frozen=True, eq=False)
class Carpet:
    rows: Array  # (some voxels from the edge inwards, volumes)
    dvars: Array  # the root mean square of each volume's change from the one before
    variances: Array  # of every voxel of the mask

    @classmethod
    def of(cls, volumes: Iterable[NDArray[Any]], mask: Mask) -> "Carpet":
        """In one pass, so that the series is never held twice."""
        order = np.argsort(ndimage.distance_transform_edt(mask)[mask], kind="stable")
        shown = order[:: 1 + len(order) // _ROWS]
        rest = (volume[mask].astype(np.float64) for volume in volumes)
        first = last = next(rest)
        columns, dvars, sums = [first[shown]], [np.nan], np.zeros((2, len(first)))
        for values in rest:
            columns.append(values[shown])
            dvars.append(np.sqrt(np.mean((values - last) ** 2)))
            sums += values - first, (values - first) ** 2
            last = values
        sums /= len(columns)
        return cls(np.array(columns).T, np.array(dvars), sums[1] - sums[0] ** 2)
