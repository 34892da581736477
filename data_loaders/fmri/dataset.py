"""From series of volumes to the matrix for ICA."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from data_loaders.arrays import limits
from data_loaders.dataset import Array, DataError, Dataset
from data_loaders.fmri import dimension, reduction
from data_loaders.fmri.confounds_events import attaching
from data_loaders.fmri.confounds_events.confounds import STRATEGIES, Confounds
from data_loaders.fmri.confounds_events.events import EXAMPLE, Events, typed_events
from data_loaders.fmri.confounds_events.templates import Atlas
from data_loaders.fmri.given_ica import GivenIca, Series
from data_loaders.fmri.masking import group_brain_mask
from data_loaders.fmri.problem import FmriProblem, Subject, kept_positions
from data_loaders.fmri.series import FEWEST_VOLUMES
from data_loaders.fmri.space import Mask, VoxelGrid
from data_loaders.fmri.steps import Steps, cosines, count_dummies
from data_loaders.options import AUTO, Options, choice, flag, number, text
from data_loaders.wording import counted, listed

_FEWEST_VOXELS = 8


def components_option(default: int) -> Any:
    help = "How many dimensions the reduction keeps, and so how many maps ICA finds. "
    help += "**auto** estimates it from the data. Empty keeps every volume."
    return number(
        default, 1, limits.MAX_SIGNALS, "Components", help, whole=True, empty="all", auto=True
    )


@dataclass(frozen=True)
class FmriOptions(Options):
    advanced = ("confounds", "dummy_volumes", "onsets", "repetition_time", "detrend", "standardise")

    n_components: int | str | None = components_option(20)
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
        "image, or **all** that vary. Empty takes the file if there is one, and else the brain. "
        "Of a file with several values, **file-nonzero** keeps all but zero, and **file-half** "
        "those above half the highest.",
    )
    repetition_time: float | None = number(
        None,
        0.01,
        50,
        "Repetition time (s)",
        "The time between volumes, for the events and the high-pass. Empty takes the files'.",
        empty="the file's",
    )
    detrend: bool = flag(True, "Detrend", "Removes each voxel's linear drift.")
    standardise: bool = flag(
        True, "Standardise", "Scales each voxel to unit variance, so that vessels do not dominate."
    )
    high_pass: float | None = number(
        None,
        0,
        1,
        "High-pass (Hz)",
        "Removes slower waves, as SPM does at 0.0078 Hz (128 s). Keep it well below the task's own "
        "frequency. Empty for none.",
    )
    confounds: str | None = choice(
        "Confounds",
        "What is regressed out before ICA, from each run's file: the six of **motion**, those "
        "with their derivatives and squares (**motion-24**), with white matter and CSF "
        "(**motion-wm-csf**), or **all** its columns. Leave it empty for ICA to find the motion.",
        STRATEGIES,
        empty="none",
    )
    dummy_volumes: int | str | None = number(
        None,
        0,
        1000,
        "Dummy volumes",
        "How many of the first volumes are left out. **auto** takes those that are too bright.",
        whole=True,
        auto=True,
    )
    onsets: str | None = text(
        "Onsets (s)",
        f"The task, in place of an events file, as in `{EXAMPLE}`. Put a semicolon before another "
        "condition.",
        empty="the file's",
    )


@dataclass(eq=False, kw_only=True)
class FmriDataset(Dataset):
    kind = "fmri"
    options = FmriOptions

    grid: VoxelGrid
    subjects: list[Subject]
    given_mask: Mask | None = None
    mask_cuts: dict[str, Mask] = field(default_factory=dict)  # other readings of the mask files
    mask_guesses: list[str] = field(default_factory=list)  # how `given_mask` reads them
    question: str | None = None  # until it is answered, there are no subjects
    events: dict[int, Events] = field(default_factory=dict)  # by subject
    confounds: dict[int, Confounds] = field(default_factory=dict)
    unfit_confounds: dict[int, str] = field(default_factory=dict)  # why they were passed over
    atlases: list[Atlas] = field(default_factory=list)
    given_ica: GivenIca | None = None  # its maps are the matrix

    def choices(self) -> Mapping[str, Sequence[str]]:
        of_file = [] if self.given_mask is None else ["file", *self.mask_cuts]
        return {"mask": [*of_file, "brain", "all"]}

    def voxels(self, method: str | None) -> Mask:
        """The mask that `prepare` would take."""
        if self.question:
            raise DataError(self.question)
        return self._mask(method or self.choices()["mask"][0], [])

    def _prepare(self, options: FmriOptions) -> FmriProblem:
        if self.question:
            raise DataError(self.question)
        notes: list[str] = []
        method = options.mask or self.choices()["mask"][0]
        mask = self._mask(method, notes)
        self._check_room(int(mask.sum()), options)
        typed = typed_events(options.onsets) if options.onsets else None
        times = [options.repetition_time or subject.repetition_time for subject in self.subjects]
        dummies = self._dummies(mask, options, notes)
        steps, nuisance, prepared = Steps.of(vars(options)), {}, []
        for index, subject in enumerate(self.subjects):
            first = dummies.get(index, 0)
            if (own := self._nuisance(index, first, times[index], options)) is not None:
                nuisance[index] = own
            prepared.append(steps.rows(subject.volumes[..., first:], self.grid, mask, own))
        if not all(rows.any() for rows in prepared):
            raise DataError(f"Nothing but drift is in {self.name}. Give the functional series.")
        notes += _steps(options)
        wanted, estimate = options.n_components, None
        if wanted == AUTO or self.events or typed:  # a task is lost among too few components
            estimate = _estimate(prepared, mask, notes)
        count = estimate if isinstance(wanted, str) else wanted
        matrix, names, eigenvalues = self._reduced(prepared, count, [] if self.given_ica else notes)
        if self.given_ica:
            series = [
                Series(
                    rows,
                    kept_positions(subject, dummies.get(at, 0)),
                    subject.n_stored,
                    steps.filtered(np.eye(len(rows)), nuisance.get(at)),
                )
                for at, (subject, rows) in enumerate(zip(self.subjects, prepared, strict=True))
            ]
            matrix, loadings = self.given_ica.on(series, mask, notes)
            names = [f"map {index}" for index in range(len(matrix))]
        else:
            loadings = reduction.loadings(prepared, matrix)
        problem = FmriProblem(
            matrix=matrix,
            signal_names=names,
            notes=[*notes, _timing(times)],
            resolved=vars(options)
            | {
                "n_components": count,
                "mask": method,
                "repetition_time": times[0] if len(set(times)) == 1 else None,
            },
            estimated_rank=estimate,
            grid=self.grid,
            mask=mask,
            subjects=self.subjects,
            repetition_times=times,
            loadings=loadings,
            unreduced_eigenvalues=eigenvalues,
            dummies=dummies,
            nuisance=nuisance,
        )
        if typed:
            problem = attaching.with_events(problem, dict.fromkeys(range(len(times)), typed))
        found = {} if typed else self.events
        return attaching.with_found(problem, found, self.confounds, self.atlases)

    def _dummies(self, mask: Mask, options: FmriOptions, notes: list[str]) -> dict[int, int]:
        dummies, wanted = {}, options.dummy_volumes
        for index, each in enumerate(self.subjects):
            count = count_dummies(each.volumes, mask) if isinstance(wanted, str) else wanted
            if count and each.n_volumes - count < FEWEST_VOLUMES:
                raise DataError(
                    f"{each.name} has {each.n_volumes} volumes, and `dummy_volumes={count}` leaves "
                    f"fewer than {FEWEST_VOLUMES}. Leave out fewer."
                )
            if count:
                dummies[index] = count
        if dummies:
            counts = [f"{count} of {self.subjects[at].name}" for at, count in dummies.items()]
            notes.append(f"The first volumes are left out as dummies: {listed(counts)}.")
        elif wanted == AUTO:
            notes.append("No volume at the start is brighter than the rest, so all are used.")
        return dummies

    def _nuisance(
        self, index: int, first: int, step: float | None, options: FmriOptions
    ) -> Array | None:
        subject, parts = self.subjects[index], []
        positions = kept_positions(subject, first)
        if options.high_pass:
            if step is None:
                raise DataError(
                    f"A high-pass needs the repetition time, which {subject.name} lacks. Set "
                    "repetition_time."
                )
            if options.high_pass >= 0.5 / step:
                raise DataError(
                    f"`high_pass={options.high_pass:g}` leaves nothing of {subject.name}, which "
                    f"holds up to {0.5 / step:.3g} Hz. Use a lower one, such as 0.0078 (128 s)."
                )
            since = positions - positions[0]
            parts.append(cosines(since[-1] + 1, step, options.high_pass)[since])
        if options.confounds:
            if index not in self.confounds:
                passed = self.unfit_confounds.get(index, "")
                raise DataError(
                    f"{subject.name} has no confounds to regress out.{passed} Give fMRIPrep's "
                    "table, FSL's .par or SPM's rp_*.txt with it, or leave confounds empty."
                )
            parts.append(self.confounds[index].regressors(options.confounds)[positions])
        if not parts or not (varying := np.ptp(columns := np.hstack(parts), axis=0) > 0).any():
            return None
        if len(positions) - varying.sum() < FEWEST_VOLUMES:
            raise DataError(
                f"The high-pass and the confounds take {varying.sum()} regressors, and "
                f"{subject.name} has only {len(positions)} volumes. Regress out fewer."
            )
        columns = columns[:, varying]
        return (columns - columns.mean(axis=0)) / columns.std(axis=0)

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
            notes += self.mask_guesses
        elif method in self.mask_cuts:
            wanted, origin = self.mask_cuts[method], f'from the mask file as "{method}"'
        elif method == "brain":
            wanted, origin = group_brain_mask(surveys), "found automatically"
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
        wanted = options.n_components
        most = min(max(lengths) // 2, limits.MAX_SIGNALS) if isinstance(wanted, str) else wanted
        n_rows = min(most or sum(lengths), sum(lengths))
        limits.check_signals(self.name, n_rows, remedy)
        stacked = sum(min(n_rows, length) for length in lengths)
        held = sum(lengths) + stacked + 4 * n_rows
        limits.check_memory(self.name, n_voxels * sum(lengths), 8 * n_voxels * held, remedy)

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


def _estimate(prepared: list[Array], mask: Mask, notes: list[str]) -> int:
    found = [dimension.estimate(rows, mask) for rows in prepared]
    counts = [each.n_components for each in found]
    count = int(np.ceil(np.median(counts)))
    spread = f", the median of the subjects' {min(counts)} to {max(counts)}" * (len(counts) > 1)
    worth = np.median([each.n_independent for each in found])
    notes.append(
        f"The data hold about {counted(count, 'component')}{spread}, by Minka's estimate. "
        f"For its smoothness and its noise, the mask counts as {worth:,.0f} independent voxels."
    )
    return count


def _steps(options: FmriOptions) -> list[str]:
    steps = [f"smoothed by {options.smoothing:g} mm"] if options.smoothing else []
    steps += ["centred"] + ["detrended"] * options.detrend
    steps += [f"high-passed at {options.high_pass:.3g} Hz"] if options.high_pass else []
    steps += [f"freed of the confounds ({options.confounds})"] if options.confounds else []
    steps += ["standardised"] * options.standardise
    return [f"Each voxel's series was {listed(steps)}."]


def _timing(times: list[float | None]) -> str:
    if None in times:
        return "A repetition time is missing, so time is counted in volumes until you set it."
    distinct = [f"{time:g}" for time in dict.fromkeys(times)]
    return f"The repetition time is {listed(distinct)} s."
