"""What epochs have beside their samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array

# How annotations start that tell of the data, and not of the task.
STRUCTURAL = ("bad", "edge", "boundary", "new segment")


@dataclass(frozen=True)
class Mark:
    """An event, with whatever further fields its file gave it."""

    onset: float
    duration: float
    text: str
    fields: Mapping[str, Any] = field(default_factory=dict)


def marks_of(annotations: mne.Annotations) -> list[Mark]:
    rows = zip(
        annotations.onset.tolist(),
        np.nan_to_num(annotations.duration).tolist(),
        annotations.description.tolist(),
        map(dict, annotations.extras),
        strict=True,
    )
    return [Mark(*row) for row in rows]


def annotations_of(marks: Sequence[Mark]) -> mne.Annotations:
    return mne.Annotations(
        [mark.onset for mark in marks],
        [mark.duration for mark in marks],
        [mark.text for mark in marks],
        extras=[dict(mark.fields) for mark in marks],
    )


@dataclass(frozen=True, eq=False)
class Trials:
    """What turns equal pieces back into epochs. The names are those of MNE's Epochs."""

    events: NDArray[np.int64]
    event_id: dict[str, int]
    tmin: float
    metadata: Any = None
    baseline: tuple[float, float] | None = None  # on record only: never applied again
    selection: NDArray[np.int64] | None = None
    drop_log: tuple[tuple[str, ...], ...] | None = None
    event_rate: float | None = None  # `events` count samples at this rate; None is the data's
    annotations: mne.Annotations | None = None  # on the clock of `events`
    marks: Sequence[Sequence[Mark]] | None = None  # EEGLAB's events, from each epoch's time 0

    @classmethod
    def of(cls, epochs: mne.BaseEpochs) -> Self:
        return cls(
            epochs.events,
            epochs.event_id,
            float(epochs.tmin),
            epochs.metadata,
            epochs.baseline,
            epochs.selection,
            epochs.drop_log,
            float(np.squeeze(epochs._raw_sfreq)),
            epochs.annotations,
        )

    def to_mne(self, data: Array, info: mne.Info) -> mne.EpochsArray:
        """`data` is (epochs, channels, samples)."""
        rate = info["sfreq"]
        epochs = mne.EpochsArray(
            data,
            info,
            self.events,
            round(self.tmin * rate) / rate,
            self.event_id,
            metadata=self.metadata,
            selection=self.selection,
            drop_log=self.drop_log,
            raw_sfreq=self.event_rate,
            on_missing="ignore",
            proj=False,
        )
        if abs(epochs.tmin - self.tmin) > 1e-9:  # after resampling, time 0 lies between samples
            epochs.shift_time(self.tmin, relative=False)
            epochs._raw_times = epochs.times
        epochs.baseline = self.baseline
        return epochs.set_annotations(self.annotations, on_missing="ignore")

    def conditions(self) -> list[str]:
        """Each epoch's name."""
        names = {code: name for name, code in self.event_id.items()}
        return [names.get(code, str(code)) for code in self.events[:, 2]]

    def part(self, which: slice) -> Self:
        """The others enter the drop log, as when MNE's Epochs are indexed."""
        selection, drop_log = self.selection, self.drop_log
        if selection is not None and drop_log is not None:
            gone = set(selection) - set(selection[which])
            drop_log = tuple(("IGNORED",) if at in gone else why for at, why in enumerate(drop_log))
        return replace(
            self,
            events=self.events[which],
            metadata=None if self.metadata is None else self.metadata.iloc[which],
            selection=None if selection is None else selection[which],
            drop_log=drop_log,
            marks=None if self.marks is None else self.marks[which],
        )

    def marks_within(self, length: int, rate: float) -> list[list[Mark]]:
        """Each epoch's own event, then the annotations that touch it, from its time 0."""
        if self.marks is not None:
            return [list(own) for own in self.marks]
        first, last = self.tmin, self.tmin + length / rate
        marks = [] if self.annotations is None else marks_of(self.annotations)
        spans = np.array([(mark.onset, mark.onset + mark.duration) for mark in marks])
        zeros, found = self.events[:, 0] / (self.event_rate or rate), []
        for zero, condition in zip(zeros, self.conditions(), strict=True):
            own = [Mark(float(np.clip(0, first, last - 1 / rate)), 0.0, condition)]
            starts, stops = spans.reshape(-1, 2).T - zero
            for at in np.flatnonzero((starts < last) & ((starts >= first) | (stops > first))):
                start, stop = max(starts[at], first), min(stops[at], last)
                if (marks[at].text, round((start - own[0].onset) * rate)) != (condition, 0):
                    own.append(replace(marks[at], onset=start, duration=stop - start))
            found.append(own)
        return found


def joined_trials(runs: Sequence[Trials], length: int, rate: float) -> Trials:
    """Conditions are matched by name, since each file numbers them in its own way."""
    first = runs[0]
    event_id, event_rate = dict(first.event_id), first.event_rate or rate
    events, offset, annotations = [], 0, mne.Annotations([], [], [])
    selection: list[int] = []
    drop_log: list[tuple[str, ...]] = []
    for run in runs:
        own = run.events.astype(np.int64)
        own[:, 0] = np.round(own[:, 0] * (event_rate / (run.event_rate or rate))) + offset
        for name, code in run.event_id.items():
            unused = code if code not in event_id.values() else max(event_id.values()) + 1
            own[run.events[:, 2] == code, 2] = event_id.setdefault(name, unused)
        events.append(own)
        end = own[:, 0].max() + round(10 * length * event_rate / rate)
        if run.annotations is not None:
            moved = shifted(run.annotations, offset / event_rate)
            annotations += moved
            end = max(end, round((moved.onset + moved.duration).max(initial=0) * event_rate))
        offset = end
        selection += list(
            len(drop_log) + (np.arange(len(own)) if run.selection is None else run.selection)
        )
        drop_log += run.drop_log or [()] * len(own)
    metadata = marks = None
    if any(run.metadata is not None for run in runs):
        import pandas as pd

        tables = [
            pd.DataFrame(index=range(len(run.events))) if run.metadata is None else run.metadata
            for run in runs
        ]
        metadata = pd.concat(tables, ignore_index=True)
    if any(run.marks is not None for run in runs):
        marks = [own for run in runs for own in run.marks_within(length, rate)]
    return Trials(
        np.vstack(events),
        event_id,
        first.tmin,
        metadata,
        first.baseline if all(run.baseline == first.baseline for run in runs) else None,
        np.array(selection),
        tuple(drop_log),
        event_rate,
        annotations or None,
        marks,
    )


def shifted(annotations: mne.Annotations, seconds: float | Array) -> mne.Annotations:
    return mne.Annotations(
        annotations.onset + seconds,
        np.nan_to_num(annotations.duration),
        annotations.description,
        ch_names=annotations.ch_names,
        extras=list(annotations.extras),
    )
