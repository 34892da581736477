"""Maps and time courses that another program found, in place of the reduction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array, DataError
from data_loaders.fmri import reduction
from data_loaders.fmri.space import Mask

_LEAST_LIKENESS = 0.3  # of a map, and what its time course picks out of the series


@dataclass(frozen=True, eq=False)
class Series:
    """One subject, as it was prepared."""

    rows: Array  # (volumes, voxels)
    positions: NDArray[np.intp]  # which of the file's volumes those are
    n_stored: int
    residual: Array  # (volumes, volumes): does to a time course what was done to the voxels


@dataclass(frozen=True, eq=False)
class GivenIca:
    name: str
    courses: Array  # (volumes, components), subjects end to end
    maps: NDArray[Any] | None  # (x, y, z, components), if they lie on the series' grid

    def on(
        self, series: Sequence[Series], mask: Mask, notes: list[str]
    ) -> tuple[Array, list[Array]]:
        """The maps at the data's scale, and each subject's time courses."""
        maps = None if self.maps is None else self.maps[mask].T.astype(np.float64)
        if maps is not None and not np.ptp(maps, axis=1).all():
            raise DataError(
                f"A map of {self.name} is flat over the voxels of this series. Open the series "
                "that it was fitted on."
            )
        if courses := self._by_subject(series):
            found = [
                np.linalg.pinv(each.residual @ own, rtol=1e-8) @ each.rows
                for each, own in zip(series, courses, strict=True)
            ]
            mean = np.mean(found, axis=0)
            if maps is None:
                notes.append(
                    f"The maps of {self.name} lie on another grid, so these are the regression of "
                    "the series on its time courses. Check that it is the same run."
                )
                return mean, courses
            likeness = min(_likeness(maps, each) for each in found)
            if likeness < _LEAST_LIKENESS and len(series) == 1:
                notes.append(
                    f"The time courses of {self.name} do not give its maps in this series "
                    f"(r = {likeness:z.2f}). It may be of another run: check before you clean."
                )
            if likeness >= _LEAST_LIKENESS or len(series) == 1:
                return maps * (mean.std(axis=1) / maps.std(axis=1))[:, None], courses
        if maps is None or len(series) == 1:
            raise DataError(
                f"{self.name} has time courses of {len(self.courses):,} volumes, and the data have "
                f"{sum(len(each.rows) for each in series):,}. Open the series that it was fitted "
                "on, such as filtered_func_data, or set `dummy_volumes` to those that it left out."
            )
        notes.append(
            f"The time courses of {self.name} are not those of these subjects in this order, so "
            "each subject's are the regression of its volumes on the maps, as in dual regression."
        )
        courses = reduction.loadings([each.rows for each in series], maps)
        scales = np.vstack(courses).std(axis=0)
        return maps * scales[:, None], [own / scales for own in courses]

    def _by_subject(self, series: Sequence[Series]) -> list[Array]:
        """None, unless there is a row for each volume that is analysed, or each that is stored."""
        scaled = self.courses / self.courses.std(axis=0)
        analysed, stored = [len(each.rows) for each in series], [each.n_stored for each in series]
        if len(scaled) == sum(analysed):
            parts = np.split(scaled, np.cumsum(analysed)[:-1])
        elif len(scaled) == sum(stored):
            whole = np.split(scaled, np.cumsum(stored)[:-1])
            parts = [own[each.positions] for own, each in zip(whole, series, strict=True)]
        else:
            parts = []
        return [own - own.mean(axis=0) for own in parts]


def _likeness(maps: Array, found: Array) -> float:
    """That which a quarter of the components reach: a cleaned series has lost the others."""
    one, other = (rows - rows.mean(axis=1, keepdims=True) for rows in (maps, found))
    sizes = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
    return float(np.percentile(np.vecdot(one, other) / np.maximum(sizes, 1e-300), 75))
