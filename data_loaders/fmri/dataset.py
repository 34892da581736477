"""From series of volumes to the matrix for ICA."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders import limits
from data_loaders.dataset import Array, DataError, Dataset
from data_loaders.fmri import reduction
from data_loaders.fmri.masking import brain_mask
from data_loaders.fmri.problem import FmriProblem, Subject
from data_loaders.fmri.space import Grid, Mask
from data_loaders.options import Options, choice, flag, number
from data_loaders.wording import counted, listed

_FEWEST_VOXELS = 8
_BLOCK = 2**17  # values


def components_option(default: int) -> Any:
    help = "How many dimensions the reduction keeps, and so how many maps ICA finds. "
    help += "Empty keeps every volume."
    return number(default, 1, limits.MAX_SIGNALS, "Components", help, whole=True, empty="all")


@dataclass(frozen=True)
class FmriOptions(Options):
    advanced = ("repetition_time", "detrend", "standardise")

    n_components: int | None = components_option(20)
    smoothing: float | None = number(
        None,
        0,
        30,
        "Smoothing (mm)",
        "The Gaussian kernel's full width at half maximum. About two voxels gives calmer maps "
        "of data that were not smoothed before. Empty for none.",
    )
    mask: str | None = choice(
        "Mask",
        "Which voxels are used: those of the mask **file**, the **brain** as found in the mean "
        "image, or **all** that vary. Empty takes the file if there is one, and else the brain.",
    )
    repetition_time: float | None = number(
        None,
        0.01,
        50,
        "Repetition time (s)",
        "The time between volumes. It only scales the axes. Empty takes it from the files.",
        empty="the file's",
    )
    detrend: bool = flag(True, "Detrend", "Removes each voxel's linear drift.")
    standardise: bool = flag(
        True, "Standardise", "Scales each voxel to unit variance, so that vessels do not dominate."
    )


@dataclass(eq=False, kw_only=True)
class FmriDataset(Dataset):
    kind = "fmri"
    options = FmriOptions

    grid: Grid
    subjects: list[Subject]
    given_mask: Mask | None = None
    question: str | None = None  # until it is answered, there are no subjects

    def choices(self) -> Mapping[str, Sequence[str]]:
        return {"mask": ["file"] * (self.given_mask is not None) + ["brain", "all"]}

    def _prepare(self, options: FmriOptions) -> FmriProblem:
        if self.question:
            raise DataError(self.question)
        notes: list[str] = []
        method = options.mask or self.choices()["mask"][0]
        mask = self._mask(method, notes)
        self._check_room(int(mask.sum()), options)
        prepared = [self._rows(subject, mask, options) for subject in self.subjects]
        if not all(rows.any() for rows in prepared):
            raise DataError(f"Nothing but drift is in {self.name}. Give the functional series.")
        notes += _steps(options)
        matrix, names, eigenvalues = self._reduced(prepared, options.n_components, notes)
        times = [options.repetition_time or subject.repetition_time for subject in self.subjects]
        return FmriProblem(
            matrix=matrix,
            signal_names=names,
            notes=[*notes, _timing(times)],
            resolved={
                "mask": method,
                "repetition_time": times[0] if len(set(times)) == 1 else None,
            },
            grid=self.grid,
            mask=mask,
            subjects=self.subjects,
            repetition_times=times,
            loadings=reduction.loadings(prepared, matrix),
            unreduced_eigenvalues=eigenvalues,
        )

    def _mask(self, method: str, notes: list[str]) -> Mask:
        surveys = [subject.survey for subject in self.subjects]
        for subject in self.subjects:
            if not subject.survey.varies.any():
                raise DataError(
                    f"No voxel of {subject.name} has finite values that change over time. "
                    "Give the functional series."
                )
        if method == "file" and self.given_mask is not None:
            wanted, origin = self.given_mask, "from the mask file"
        elif method == "brain":
            wanted = np.mean([brain_mask(survey) for survey in surveys], axis=0) >= 0.5
            origin = "found automatically"
        else:
            wanted, origin = np.ones(self.grid.shape, bool), "all that vary"
        finite = np.all([survey.finite for survey in surveys], axis=0)
        varies = np.all([survey.varies for survey in surveys], axis=0)
        mask = wanted & varies
        if mask.sum() < _FEWEST_VOXELS:
            raise DataError(
                f"The mask leaves {counted(int(mask.sum()), 'usable voxel')} of {self.name}. Check "
                'that the scans and their mask lie in one space, or set the mask to "all".'
            )
        notes.append(f"The mask holds {mask.sum():,} of {mask.size:,} voxels, {origin}.")
        if not finite.all():
            gappy = listed([s.name for s in self.subjects if not s.survey.finite.all()])
            first = tuple(np.argwhere(~finite)[0].tolist())
            notes.append(
                f"Voxels with NaN or infinite values in {gappy} are left out: "
                f"{np.sum(~finite):,}, the first at {first}."
            )
        if n_flat := np.sum(wanted & finite & ~varies):
            notes.append(f"Voxels that never change are left out: {n_flat:,}.")
        return mask

    def _check_room(self, n_voxels: int, options: FmriOptions) -> None:
        lengths = [subject.n_volumes for subject in self.subjects]
        remedy = "Reduce to fewer components, or give a smaller mask or fewer subjects."
        n_rows = min(options.n_components or sum(lengths), sum(lengths))
        limits.check_signals(self.name, n_rows, remedy)
        stacked = sum(min(n_rows, length) for length in lengths)
        held = sum(lengths) + stacked + 4 * n_rows
        limits.check_memory(self.name, n_voxels * sum(lengths), 8 * n_voxels * held, remedy)

    def _rows(self, subject: Subject, mask: Mask, options: FmriOptions) -> Array:
        """Of shape (volumes, voxels)."""
        from nilearn.signal import clean

        rows = np.empty((subject.n_volumes, int(mask.sum())))
        for index in range(len(rows)):
            volume = subject.volumes[..., index]
            if options.smoothing:
                volume = self.smoothed(np.where(subject.survey.finite, volume, 0), options)
            rows[index] = volume[mask]
        scaling = "zscore_sample" if options.standardise else None
        # In blocks that stay in the cache: nilearn copies its input several times.
        for block in np.array_split(rows, min(rows.size // _BLOCK + 1, rows.shape[1]), axis=1):
            centred = block - block.mean(axis=0)
            unit = np.abs(centred).max() or 1.0  # nilearn takes a tiny variance for none
            done = clean(centred / unit, detrend=options.detrend, standardize=scaling, filter=False)
            block[:] = done if options.standardise else done * unit
        return rows

    def smoothed(self, volumes: NDArray[Any], options: FmriOptions) -> Array:
        from nilearn.image import smooth_img

        image = self.grid.placed(volumes.astype(np.float64))
        return np.asarray(smooth_img(image, options.smoothing).dataobj)

    def _reduced(
        self, prepared: list[Array], wanted: int | None, notes: list[str]
    ) -> tuple[Array, list[str], Array | None]:
        n_volumes = sum(map(len, prepared))
        if wanted is None:
            notes.append(f"Not reduced: each of the {n_volumes:,} volumes is a signal.")
            return np.vstack(prepared), [f"volume {index}" for index in range(n_volumes)], None
        if len(prepared) == 1:
            matrix, eigenvalues = reduction.principal_rows(prepared[0], wanted)
            share = eigenvalues[: len(matrix)].sum() / eigenvalues.sum()
            notes.append(
                f"PCA reduced {n_volumes:,} volumes to {len(matrix)} signals, which keep "
                f"{share:.0%} of the variance."
            )
        else:
            matrix, eigenvalues = reduction.canica_rows(prepared, wanted)
            notes.append(
                f"CanICA reduced {n_volumes:,} volumes to the {len(matrix)} signals that the "
                f"{len(prepared)} subjects share most."
            )
        if len(matrix) < wanted:
            notes.append(f"The volumes span only {len(matrix)} of the {wanted} dimensions wanted.")
        return matrix, [f"PC {index}" for index in range(len(matrix))], eigenvalues


def _steps(options: FmriOptions) -> list[str]:
    steps = [f"smoothed by {options.smoothing:g} mm"] if options.smoothing else []
    steps += ["centred"] + ["detrended"] * options.detrend + ["standardised"] * options.standardise
    return [f"Each voxel's series was {listed(steps)}."]


def _timing(times: list[float | None]) -> str:
    if None in times:
        return "A repetition time is missing, so time is counted in volumes until you set it."
    distinct = [f"{time:g}" for time in dict.fromkeys(times)]
    return f"The repetition time is {listed(distinct)} s."
