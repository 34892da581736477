"""One run's part of an ICA over several, with its own events, first sample and date."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from data_loaders import Problem
from data_loaders.arrays import memmap
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording, shifted
from data_loaders.eeg.trials import annotations_of, marks_of
from data_loaders.wording import listed
from picard_errors import UserError
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import digest_of
from picard_lab.model.study_support import StudySupport

# The entries of MNE's Info that are a run's own. Joined runs have the first one's.
_OWN_INFO = (
    *("meas_date", "utc_offset", "meas_id", "file_id", "description", "experimenter"),
    *("subject_info", "dev_head_t", "hpi_results", "hpi_meas", "events", "proc_history"),
)


@dataclass(frozen=True)
class RunLayout:
    rate: float
    types: dict[str, str]  # by channel
    form: str


def _layout(dataset: EegDataset) -> RunLayout:
    recording, form = dataset.recording, "continuous data"
    if recording.trials is not None:
        form = f"epochs of {recording.pieces()[0].stop} samples from {recording.trials.tmin:.3g} s"
    return RunLayout(recording.rate, dict(zip(recording.names, recording.types, strict=True)), form)


def _difference(one: RunLayout, other: RunLayout) -> str:
    """A channel that only some runs have would be missing from their cleaned files."""
    if not np.isclose(one.rate, other.rate, rtol=1e-5):
        return f"they are sampled at {one.rate:g} and {other.rate:g} Hz"
    if odd := sorted(one.types.keys() ^ other.types.keys()):
        return f"only one of them has {listed(odd)}"
    if odd := [name for name, kind in one.types.items() if other.types[name] != kind]:
        return f"they give different types to {listed(odd)}"
    return f"they hold {one.form} and {other.form}" if one.form != other.form else ""


@dataclass(frozen=True)
class _RunPlace:
    """Where a run lies in the joined recording. Both are as they were read."""

    run: Recording
    joined: Recording
    start: int

    @classmethod
    def find(cls, dataset: EegDataset, joined: Recording) -> "_RunPlace":
        """By its samples, so that no run can be given another's."""
        run, n_samples = dataset.recording, dataset.recording.n_samples
        rows = [
            (joined.names.index(n), row) for row, n in enumerate(run.names) if n in joined.names
        ]
        ends = {*joined.joins, joined.n_samples}
        for start in (each for each in (0, *joined.joins) if each + n_samples in ends):
            part = joined.data[:, start : start + n_samples]
            if rows and all(np.array_equal(part[a], run.data[b], equal_nan=True) for a, b in rows):
                return cls(run, joined, start)
        raise UserError(
            f"{dataset.name} reads differently alone than with the other runs, so it cannot be "
            "cleaned into its own file. Resume the study if it has changed, or leave out `join`."
        )

    def in_prepared(self, sample: int, prepared: Recording) -> int:
        """Where one of the run's joins or ends is. Resampling rounds each piece's length."""
        before = [0, *self.joined.joins, self.joined.n_samples]
        after = np.array([0, *prepared.joins, prepared.n_samples])
        if len(before) == len(after):
            return int(after[before.index(self.start + sample)])
        expected = (self.start + sample) * prepared.rate / self.joined.rate
        return int(after[np.abs(after - expected).argmin()])

    def span(self, prepared: Recording) -> slice:
        return slice(*(self.in_prepared(each, prepared) for each in (0, self.run.n_samples)))

    @quiet()
    def cut(self, prepared: Recording) -> Recording:
        run, span, rate = self.run, self.span(prepared), prepared.rate
        trials = run.trials
        if trials is not None and rate != self.joined.rate:
            trials = replace(trials, event_rate=trials.event_rate or run.rate)
        return replace(
            prepared,
            info=prepared.info_with(**{key: run.info[key] for key in _OWN_INFO if key in run.info}),
            data=prepared.data[:, span],
            joins=tuple(at - span.start for at in prepared.joins if span.start < at < span.stop),
            annotations=self._own_annotations(prepared) + self._added_annotations(prepared),
            trials=trials,
            first_sample=round(run.first_sample * rate / self.joined.rate),
        )

    def _own_annotations(self, prepared: Recording) -> mne.Annotations:
        """Each moves with its piece, as when the run is resampled alone."""
        run, starts = self.run, np.array([0, *self.run.joins])
        if not len(run.annotations):
            return run.annotations.copy()
        places = np.array([self.in_prepared(each, prepared) for each in starts])
        moves = (places - places[0]) / prepared.rate - starts / run.rate
        pieces = np.searchsorted(starts[1:], run.annotations.onset * run.rate + 0.75)
        return shifted(run.annotations, moves[pieces])

    def _added_annotations(self, prepared: Recording) -> mne.Annotations:
        """Those that preparing added, such as the spans that were left out."""
        span, read = self.span(prepared), self.joined.annotations
        start, stop = span.start / prepared.rate, span.stop / prepared.rate
        drift = 0.5 * len(prepared.joins) / prepared.rate * (prepared.rate != self.joined.rate)
        added = []
        for mark in marks_of(prepared.annotations):
            first, last = max(mark.onset, start), min(mark.onset + mark.duration, stop)
            if last - first > 1e-9 or start + 1e-9 < mark.onset < stop - 1e-9:
                near = np.flatnonzero(np.abs(read.onset - mark.onset) <= drift + 1e-6)
                durations = np.nan_to_num(read.duration[near[read.description[near] == mark.text]])
                if not np.isclose(durations, mark.duration).any():
                    added.append(replace(mark, onset=first - start, duration=last - first))
        return annotations_of(added)

    def part_of(self, problem: EegProblem) -> EegProblem:
        """For cleaning. The matrix stays that of all the runs, as the fit saw it."""
        unfiltered = self.cut(problem.unfiltered)
        is_filtered = problem.filtered is not problem.unfiltered
        return replace(
            problem,
            unfiltered=unfiltered,
            filtered=self.cut(problem.filtered) if is_filtered else unfiltered,
            kept=problem.kept[self.span(problem.filtered)],
        )


@dataclass(eq=False, kw_only=True)
class _JoinedRun(EegDataset):
    """For cleaning at the original rate: it is prepared with the other runs, as for the fit."""

    place: _RunPlace
    prepare_joined: Callable[[dict[str, Any]], EegProblem]

    def prepare(self, **options: Any) -> Problem:
        part = self.place.part_of(self.prepare_joined(options))
        # Cleaning may write into these samples, and the next export needs them too.
        own = replace(part.unfiltered, data=memmap.copy_of(part.unfiltered.data))
        return replace(part, unfiltered=own)


def _split_runs(
    analysis: AnalysisState[EegProblem],
) -> Callable[[EegDataset], AnalysisState[EegProblem]]:
    assert analysis.dataset is not None
    joined = analysis.dataset().with_file_roles(analysis.config.options.get("roles"))
    assert isinstance(joined, EegDataset)
    prepared: dict[str, EegProblem] = {}

    def prepare_joined(options: dict[str, Any]) -> EegProblem:
        if (key := digest_of(options)) not in prepared:
            problem = joined.prepare(**options)
            assert isinstance(problem, EegProblem)
            prepared[key] = problem
        return prepared[key]

    def part_for(dataset: EegDataset) -> AnalysisState[EegProblem]:
        place = _RunPlace.find(dataset, joined.recording)
        problem = place.part_of(analysis.problem)
        vars(problem)["spectrum"] = analysis.problem.spectrum  # it is the same, and slow
        run = _JoinedRun(
            name=dataset.name, recording=place.run, place=place, prepare_joined=prepare_joined
        )
        key = f"{analysis.data_key}-from-{place.start}"
        return replace(analysis, problem=problem, dataset=lambda: run, data_key=key)

    return part_for


STUDY: StudySupport[EegDataset, EegProblem] = StudySupport(
    layout=_layout,
    difference=_difference,
    split_runs=_split_runs,
    run_exports=("cleaned-raw.fif", "cleaned-unfiltered-raw.fif", "cleaned.edf", "components.set"),
)
