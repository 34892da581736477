"""fMRI as ICA sees it, and the way back to maps, time courses and cleaned series."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array, Problem
from data_loaders.fmri.masking import Survey
from data_loaders.fmri.space import Grid, Mask, is_in_template_space


@dataclass(frozen=True, eq=False)
class Subject:
    """One series of volumes, as it was read."""

    name: str
    volumes: NDArray[Any]  # (x, y, z, time)
    repetition_time: float | None
    grid: Grid | None = None  # with its own header, unless it was brought to the group's grid
    losses: tuple[str, ...] = ()  # how `volumes` differ from the files, in sentences
    blanks: tuple[int, ...] = ()  # the files' volumes that are left out

    @property
    def n_volumes(self) -> int:
        return self.volumes.shape[3]

    @cached_property
    def survey(self) -> Survey:
        return Survey.of(self.volumes)


@dataclass(frozen=True, eq=False, kw_only=True)
class FmriProblem(Problem):
    """The matrix's columns are the voxels of `mask`, in NumPy's order."""

    kind = "fmri"

    grid: Grid
    mask: Mask
    subjects: list[Subject]
    repetition_times: list[float | None]
    loadings: list[Array]  # for each subject, (volumes, signals)
    unreduced_eigenvalues: Array | None = None
    task: Array | None = None  # the expected response in each volume, where it is known

    @property
    def eigenvalues(self) -> Array:
        before = self.unreduced_eigenvalues
        return super().eigenvalues if before is None else before

    @cached_property
    def mean_volume(self) -> Array:
        return np.mean([subject.survey.mean for subject in self.subjects], axis=0)

    @cached_property
    def in_template_space(self) -> bool:
        return is_in_template_space(self.grid, self.mask)

    def summary(self) -> str:
        n_signals, n_voxels = self.matrix.shape
        origin = f"{sum(subject.n_volumes for subject in self.subjects):,} volumes"
        if len(self.subjects) > 1:
            origin += f" of {len(self.subjects)} subjects"
        return f"{n_signals} signals x {n_voxels:,} voxels, from {origin}, rank {self.rank}"

    def unmasked(self, rows: Array) -> NDArray[np.float32]:
        """From (voxels,) to a volume, or from (n, voxels) to (x, y, z, n). Zero outside."""
        volumes = np.zeros(self.grid.shape + rows.shape[:-1], np.float32)
        volumes[self.mask] = rows.T
        return volumes

    def time_courses(self, mixing: Array, subject: int = 0) -> Array:
        """Of shape (volumes, components)."""
        return self.loadings[subject] @ mixing

    def cleaned_voxels(
        self,
        series: Array,
        mixing: Array,
        excluded: Collection[int],
        subject: int = 0,
        aggressive: bool = False,
    ) -> Array:
        """Regress time courses out of (voxels, volumes), as fsl_regfilt does. Means are kept."""
        if not excluded:
            return series
        design, marked = self.time_courses(mixing, subject), sorted(set(excluded))
        design = design - design.mean(axis=0)
        # The centred design is blind to each voxel's mean, but only to rounding.
        centred = series - series.mean(axis=1, keepdims=True)
        if aggressive:
            estimator = np.linalg.pinv(design[:, marked], rtol=1e-10)
        else:
            estimator = np.linalg.pinv(design, rtol=1e-10)[marked]
        return series - (centred @ estimator.T) @ design[:, marked].T

    def cleaned(
        self,
        unmixing: Array,
        mixing: Array,
        excluded: Collection[int],
        subject: int = 0,
        aggressive: bool = False,
    ) -> Any:
        """A subject's own volumes without the `excluded` components, as a NIfTI image.

        Aggressive cleaning removes all that follows their time courses. Otherwise what those
        share with the other components stays. Voxels outside the mask are unchanged.
        """
        volumes = self.subjects[subject].volumes
        volumes = volumes.astype(np.result_type(volumes.dtype, np.float32))
        series = volumes[self.mask].astype(np.float64)
        volumes[self.mask] = self.cleaned_voxels(series, mixing, excluded, subject, aggressive)
        step = self.repetition_times[subject]
        image = (self.subjects[subject].grid or self.grid).image(volumes, step)
        if not step:
            image.header["pixdim"][4] = 0  # the default would claim one second
        return image
