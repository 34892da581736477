"""Signals around each kind of event."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached
from numpy.typing import NDArray

from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.trials import STRUCTURAL
from picard_core.arrays import Array

_BEFORE, _AFTER = 0.2, 0.8  # seconds
_FEWEST_EVENTS, _MOST_KINDS = 3, 40


@dataclass(frozen=True, eq=False)
class Windows:
    """Around the events of one kind. None holds a join, or a sample that the fit left out."""

    starts: NDArray[np.intp]
    times: Array  # of a window's samples, from its event

    def trials(self, signal: Array) -> Array:
        """Of shape (events, times), each less its mean before the event."""
        return self.from_baseline(signal[self.starts[:, None] + np.arange(len(self.times))])

    def mean(self, signals: Array) -> Array:
        """Of shape (signals, times), with no baseline taken."""
        total = np.zeros((len(signals), len(self.times)))
        for start in self.starts:
            total += signals[:, start : start + len(self.times)]
        return total / len(self.starts)

    def average(self, signals: Array) -> Array:
        return self.from_baseline(self.mean(signals))

    def from_baseline(self, rows: Array) -> Array:
        before = self.times < 0
        return rows - rows[:, before].mean(axis=1, keepdims=True) if before.any() else rows


def _onsets(recording: Recording) -> dict[str, list[int]]:
    """Samples, from the annotations and from each step of a trigger channel up to a code."""
    found: dict[str, list[int]] = {}
    marks = recording.annotations
    for onset, text in zip(marks.onset, marks.description.tolist(), strict=True):
        if not text.lower().startswith(STRUCTURAL):
            found.setdefault(text, []).append(round(onset * recording.rate))
    for row in recording.rows_of(["stim"]):
        codes = np.nan_to_num(recording.data[row])
        steps = np.flatnonzero((codes[1:] != codes[:-1]) & (codes[1:] > codes.min())) + 1
        if len(np.unique(codes[steps])) <= _MOST_KINDS:  # not an analogue line
            for at in steps.tolist():
                code = f"{codes[at]:.0f}" if codes[at].is_integer() else f"{codes[at]:g}"
                found.setdefault(f"{recording.names[row]}: {code}", []).append(at)
    return found


def event_samples(problem: EegProblem) -> list[NDArray[np.intp]]:
    """Of each kind of event, and of all together. Epochs start at a fixed time from theirs."""
    recording = problem.filtered
    if recording.trials is not None:
        return [np.array([piece.start for piece in recording.pieces()])]
    kinds = [np.array(each) for each in _onsets(recording).values()]
    return [*kinds[:_MOST_KINDS], np.concatenate(kinds)] if kinds else []


@cached(WeakKeyDictionary(), key=lambda problem: problem, lock=threading.Lock())
def event_windows(problem: EegProblem) -> dict[str, Windows]:
    """By kind of event, the commonest first. Epochs are their own windows."""
    recording, rate = problem.filtered, problem.filtered.rate
    if (trials := recording.trials) is None:
        lead = round(_BEFORE * rate)
        times = np.arange(-lead, round(_AFTER * rate) + 1) / rate
        starts = {name: np.array(at) - lead for name, at in _onsets(recording).items()}
    else:
        length, conditions = recording.pieces()[0].stop, np.array(trials.conditions())
        times = trials.tmin + np.arange(length) / rate
        starts = {str(n): length * np.flatnonzero(conditions == n) for n in np.unique(conditions)}
    found = whole_windows(problem, starts, times)
    return dict(sorted(found.items(), key=lambda pair: -len(pair[1].starts))[:_MOST_KINDS])


def whole_windows(
    problem: EegProblem, starts: Mapping[str, NDArray[np.intp]], times: Array
) -> dict[str, Windows]:
    """Those that the fit saw whole, for each name that has enough of them."""
    recording = problem.filtered
    left_out, found = np.concatenate([[0], np.cumsum(~problem.kept)]), {}
    for name, own in starts.items():
        own = own[(own >= 0) & (own + len(times) <= recording.n_samples)]
        ends = own + len(times)
        pieces = np.searchsorted(recording.joins, [own, ends - 1], "right")
        own = own[(pieces[0] == pieces[1]) & (left_out[ends] == left_out[own])]
        if len(own) >= _FEWEST_EVENTS and len(times) > 1:
            found[name] = Windows(own, times)
    return found
