"""fMRI as ICA sees it, and the way back to maps, time courses and cleaned series."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from nibabel.affines import voxel_sizes
from numpy.typing import NDArray

from data_loaders.dataset import Array, Problem
from data_loaders.fmri.confounds_events.confounds import Confounds
from data_loaders.fmri.confounds_events.events import Events
from data_loaders.fmri.confounds_events.templates import Templates
from data_loaders.fmri.masking import VoxelStatistics, group_brain_mask
from data_loaders.fmri.space import Mask, VoxelGrid, closed, is_in_template_space
from data_loaders.fmri.steps import Steps

_BLOCK = 4096  # voxels
_WIDEST_GAP = 24.0  # mm, between two parts of one brain


@dataclass(frozen=True, eq=False)
class Subject:
    """One series of volumes, as it was read."""

    name: str
    volumes: NDArray[Any]  # (x, y, z, time)
    repetition_time: float | None
    grid: VoxelGrid | None = None  # with its own header, unless it was brought to the group's grid
    losses: tuple[str, ...] = ()  # how `volumes` differ from the files, in sentences
    blanks: tuple[int, ...] = ()  # the files' volumes that are left out
    start_time: float = 0.0  # s into each volume, to which its slices' timing was corrected

    @property
    def n_volumes(self) -> int:
        return self.volumes.shape[3]

    @property
    def n_stored(self) -> int:
        return self.n_volumes + len(self.blanks)

    @cached_property
    def survey(self) -> VoxelStatistics:
        return VoxelStatistics.of(self.volumes)


def kept_positions(subject: Subject, n_dummies: int) -> NDArray[np.intp]:
    return np.delete(np.arange(subject.n_stored), list(subject.blanks))[n_dummies:]


@dataclass(frozen=True, eq=False, kw_only=True)
class FmriProblem(Problem):
    """The matrix's columns are the voxels of `mask`, in NumPy's order."""

    kind = "fmri"

    grid: VoxelGrid
    mask: Mask
    subjects: list[Subject]
    repetition_times: list[float | None]
    loadings: list[Array]  # for each subject, (volumes, signals)
    unreduced_eigenvalues: Array | None = None
    task: Array | None = None  # the expected response in each volume, where it is known
    # By subject, for those that have any.
    dummies: dict[int, int] = field(default_factory=dict)  # first volumes that were not analysed
    nuisance: dict[int, Array] = field(default_factory=dict)  # (volumes, regressors) taken out
    events: dict[int, Events] = field(default_factory=dict)
    confounds: dict[int, Confounds] = field(default_factory=dict)
    templates: Templates | None = None
    attachment_notes: dict[str, str] = field(default_factory=dict)  # on those three, by role

    @property
    def eigenvalues(self) -> Array:
        before = self.unreduced_eigenvalues
        return super().eigenvalues if before is None else before

    @cached_property
    def mean_volume(self) -> Array:
        return np.mean([subject.survey.mean for subject in self.subjects], axis=0)

    @cached_property
    def brain(self) -> Mask:
        """As the mean images show it, whatever the mask. Scans cut to grey matter are filled in."""
        bright = group_brain_mask([subject.survey for subject in self.subjects])
        return closed(bright, voxel_sizes(self.grid.affine), _WIDEST_GAP / 2)

    @cached_property
    def in_template_space(self) -> bool:
        grid = self.grid
        return is_in_template_space(grid, self.mask) or is_in_template_space(grid, self.brain)

    def summary(self) -> str:
        n_signals, n_voxels = self.matrix.shape
        origin = f"{sum(map(len, self.loadings)):,} volumes"
        if len(self.subjects) > 1:
            origin += f" of {len(self.subjects)} subjects"
        return f"{n_signals} signals x {n_voxels:,} voxels, from {origin}, rank {self.rank}"

    def unmasked(self, rows: Array) -> NDArray[np.float32]:
        """From (voxels,) to a volume, or from (n, voxels) to (x, y, z, n). Zero outside."""
        volumes = np.zeros(self.grid.shape + rows.shape[:-1], np.float32)
        volumes[self.mask] = rows.T
        return volumes

    def volumes(self, subject: int) -> NDArray[Any]:
        """Those that were analysed, as they were read."""
        return self.subjects[subject].volumes[..., self.dummies.get(subject, 0) :]

    def positions(self, subject: int) -> NDArray[np.intp]:
        """Which of the file's volumes those are."""
        return kept_positions(self.subjects[subject], self.dummies.get(subject, 0))

    def filtered(self, series: Array, subject: int) -> Array:
        """Columns with a value for each analysed volume, less what the voxels lost."""
        return Steps.of(self.resolved).filtered(series, self.nuisance.get(subject))

    @cached_property
    def responses(self) -> dict[int, dict[str, Array]]:
        """By subject and condition, what a voxel that follows the task would be once prepared."""
        found = {}
        for index, (subject, step) in enumerate(
            zip(self.subjects, self.repetition_times, strict=True)
        ):
            if index in self.events and step:
                expected = self.events[index].responses(subject.n_stored, step, subject.start_time)
            else:
                expected = {} if self.task is None else {"task": self.task}
            own = {}
            for name, response in expected.items():
                left = self.filtered(response[self.positions(index), None], index)[:, 0]
                if left.std() > 1e-6 * np.abs(response).max():
                    own[name] = left
            if own:
                found[index] = own
        return found

    def motion(self, subject: int) -> Array | None:
        """Of shape (volumes, 6)."""
        own = self.confounds.get(subject)
        return own.values[self.positions(subject)][:, own.motion] if own and own.motion else None

    def subject_maps(self, mixing: Array, subject: int = 0) -> Array:
        """The second stage of dual regression, of shape (components, voxels).

        The subject's prepared volumes are regressed on its time courses, each at unit variance.
        """
        courses = self.time_courses(mixing, subject)
        courses = courses - courses.mean(axis=0)
        courses /= np.maximum(courses.std(axis=0, ddof=1), 1e-300)
        rows = Steps.of(self.resolved).rows(
            self.volumes(subject), self.grid, self.mask, self.nuisance.get(subject)
        )
        return np.linalg.pinv(courses, rtol=1e-8) @ rows

    def time_courses(self, mixing: Array, subject: int = 0) -> Array:
        """Of shape (volumes, components)."""
        return self.loadings[subject] @ mixing

    def cleaned_volumes(
        self, mixing: Array, excluded: Collection[int], subject: int = 0, aggressive: bool = False
    ) -> Iterator[NDArray[Any]]:
        """One at a time, with time courses regressed out as by fsl_regfilt. Means are kept.

        Dummy volumes come through unchanged, so that events and confounds still fit.
        """
        volumes, first = self.subjects[subject].volumes, self.dummies.get(subject, 0)
        design, marked = self.time_courses(mixing, subject), sorted(set(excluded))
        design = design - design.mean(axis=0)
        if aggressive:
            estimator = np.linalg.pinv(design[:, marked], rtol=1e-10)
        else:
            estimator = np.linalg.pinv(design, rtol=1e-10)[marked]
        inside = np.flatnonzero(self.mask.ravel(order="F"))
        series = volumes.reshape((-1, volumes.shape[3]), order="F").T
        weights = np.empty((len(marked), len(inside)))
        for start in range(0, len(inside) if marked else 0, _BLOCK):
            block = series[first:, inside[start : start + _BLOCK]].astype(np.float64)
            # The centred design is blind to each voxel's mean, but only to rounding.
            weights[:, start : start + _BLOCK] = estimator @ (block - block.mean(axis=0))
        for time, stored in enumerate(series):
            volume = stored.astype(np.result_type(volumes.dtype, np.float32))
            if marked and time >= first:
                volume[inside] = stored[inside] - design[time - first, marked] @ weights
            yield volume.reshape(volumes.shape[:3], order="F")

    def series_image(self, subject: int, volumes: NDArray[Any]) -> Any:
        """A NIfTI image with the subject's own header."""
        step = self.repetition_times[subject]
        image = (self.subjects[subject].grid or self.grid).image(volumes, step)
        if not step:
            image.header["pixdim"][4] = 0  # the default would claim one second
        return image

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
        stored = self.subjects[subject].volumes
        volumes = np.empty(stored.shape, np.result_type(stored.dtype, np.float32), order="F")
        for time, volume in enumerate(self.cleaned_volumes(mixing, excluded, subject, aggressive)):
            volumes[..., time] = volume
        return self.series_image(subject, volumes)
