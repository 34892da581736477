"""EEGLAB's `event` and `epoch` structures. Latencies count samples from 1, across all epochs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from data_loaders.eeg.recording import Recording
from data_loaders.eeg.trials import Mark, Trials, marks_of
from picard_lab.kinds.eeg.writing.plain_names import plain_names, renamings

EMPTY = np.zeros((0, 0))
_OWN = ("type", "latency", "duration", "epoch")
_JOINS = ("boundary", "bad boundary", "edge boundary")


def structures(rows: Sequence[Mapping[str, Any]]) -> Any:
    """A MATLAB structure array. A field that a row lacks is empty."""
    if not rows:
        return EMPTY
    names = list(dict.fromkeys(name for row in rows for name in row))
    array = np.empty(len(rows), dtype=[(name, object) for name in names])
    for index, row in enumerate(rows):
        array[index] = tuple(row.get(name, EMPTY) for name in names)
    return array


def event_fields(recording: Recording, losses: list[str]) -> dict[str, Any]:
    rate, trials = recording.rate, recording.trials
    length = recording.n_samples // (1 if trials is None else len(trials.events))
    marks = [_continuous(recording)] if trials is None else _of_epochs(trials, length, rate)
    names = _field_names([name for own in marks for mark in own for name in mark.fields], losses)
    tmin = 0.0 if trials is None else trials.tmin
    events: list[dict[str, Any]] = []
    epochs = []
    for at, own in enumerate(marks):
        own.sort(key=lambda mark: mark.onset)
        events += [
            {
                "type": mark.text,
                "latency": round(1 + at * length + (mark.onset - tmin) * rate, 9),
                "duration": mark.duration * rate,
                **{names[name]: _value(value) for name, value in mark.fields.items()},
                **({} if trials is None else {"epoch": at + 1.0}),
            }
            for mark in own
        ]
        columns: dict[str, list[Any]] = {
            "type": [mark.text for mark in own],
            "latency": [1000 * mark.onset for mark in own],
            "duration": [1000 * mark.duration for mark in own],
            **{new: [_value(mark.fields.get(name)) for mark in own] for name, new in names.items()},
        }
        epochs.append((np.arange(len(events) - len(own), len(events)) + 1.0, columns))
    if "urevent" in names:
        losses.append("EEG.urevent is empty: the events' urevent numbers refer to the original's.")
    if trials is None:
        return {"event": structures(events)}
    gather = (lambda column: column[0]) if all(len(own) == 1 for own in marks) else _cell
    rows = [
        {"event": numbers} | {f"event{name}": gather(column) for name, column in columns.items()}
        for numbers, columns in epochs
    ]
    return {"event": structures(events), "epoch": structures(rows)}


def _continuous(recording: Recording) -> list[Mark]:
    """Each join is one "boundary", half a sample before the data go on."""
    rate, marks = recording.rate, []
    joins = {join: Mark(0.0, 0.0, "boundary") for join in recording.joins}
    for mark in marks_of(recording.annotations):
        sample = int(np.floor(mark.onset * rate + 0.75))
        if mark.text.lower() not in _JOINS or sample not in joins:
            marks.append(replace(mark, onset=max(0.0, mark.onset)))
        elif mark.text == "boundary":  # EEGLAB's own, whose duration is what was cut out
            joins[sample] = mark
    return marks + [replace(mark, onset=(join - 0.5) / rate) for join, mark in joins.items()]


def _of_epochs(trials: Trials, length: int, rate: float) -> list[list[Mark]]:
    """An epoch's code and its metadata become fields of its own event."""
    marks = trials.marks_within(length, rate)
    if trials.marks is None:
        table = trials.metadata
        rows = [{}] * len(marks) if table is None else table.rename(columns=str).to_dict("records")
        for own, code, row in zip(
            marks, trials.events[:, 2], rows or [{}] * len(marks), strict=True
        ):
            own[0] = replace(own[0], fields={"code_" if "code" in row else "code": code} | row)
    return marks


def _field_names(names: Sequence[str], losses: list[str]) -> dict[str, str]:
    valid: dict[str, str] = {}
    for name, plain in plain_names(list(dict.fromkeys(names)), 50).items():
        new = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", plain))
        while new in _OWN or new in valid.values():
            new += "_"
        valid[name] = new
    losses += renamings(valid, "The events' fields need names that MATLAB and EEGLAB allow")
    return valid


def _value(value: Any) -> Any:
    if value is None:
        return EMPTY
    return float(value) if isinstance(value, int | float | np.number | np.bool_) else str(value)


def _cell(values: Sequence[Any]) -> Any:
    cell = np.empty(len(values), dtype=object)
    for at, value in enumerate(values):
        cell[at] = value
    return cell
