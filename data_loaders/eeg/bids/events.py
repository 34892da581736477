"""events.tsv, which is the dataset's last word on the recording's markers."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from data_loaders.eeg.bids import files
from data_loaders.eeg.recording import Recording, joins_of, no_annotations
from data_loaders.eeg.trials import STRUCTURAL
from data_loaders.wording import counted

# Columns that an annotation holds already, or whose names MNE keeps for itself.
_SAID = ("onset", "duration", "sample", "trial_type", "description", "ch_names", "orig_time")


def add_events(recording: Recording, path: Path, notes: list[str]) -> Recording:
    """An event takes the place of the file's marker at the same sample. The others stay."""
    events, duration = _events(path), recording.n_samples / recording.rate
    within = (events.onset + events.duration >= 0) & (events.onset <= duration)
    if outside := int(np.sum(~within)):
        notes.append(f"Passed over {counted(outside, 'event')} of {path.name}, outside the data.")
    if not len(events := events[within]):
        return recording
    own, near = recording.annotations, 1.01 / recording.rate  # tools count from 0 or from 1
    free, kept = np.ones(len(events), dtype=bool), np.ones(len(own), dtype=bool)
    kinds = np.array([_kind(text) for text in events.description])
    for index, (onset, text) in enumerate(zip(own.onset, own.description, strict=True)):
        apart = np.where(free & (kinds == _kind(text)), np.abs(events.onset - onset), np.inf)
        if apart.min() <= near:
            free[twin := int(apart.argmin())] = kept[index] = False
            events.extras[twin].update({**own.extras[index], **events.extras[twin]})
    annotations = no_annotations() + own[kept] + events
    repeated = f", in place of {counted(n, 'marker')} of the file" if (n := (~kept).sum()) else ""
    notes.append(f"Took {counted(len(events), 'event')} from {path.name}{repeated}.")
    joins = {*recording.joins, *joins_of(events[free], recording.rate, recording.n_samples)}
    return replace(recording, annotations=annotations, joins=tuple(sorted(joins)))


def _kind(text: str) -> str:
    return next((word for word in STRUCTURAL if text.lower().startswith(word)), "")


def _events(path: Path) -> mne.Annotations:
    """Named as MNE-BIDS names them: by type, and by value too where a type has several."""
    rows = [row for row in files.table(path, ["onset"]) if row["onset"]]
    names = [(row.get("trial_type") or row.get("stim_type"), row.get("value")) for row in rows]
    codes = defaultdict(set)
    for kind, value in names:
        codes[kind].add(value)
    texts = [
        f"{kind}/{value or 'na'}" if kind and len(codes[kind]) > 1 else kind or value or "event"
        for kind, value in names
    ]
    durations = np.nan_to_num([files.number(row.get("duration", ""), path) for row in rows])
    onsets = [files.number(row["onset"], path) for row in rows]
    fields = [{k: _value(v) for k, v in row.items() if k and v and k not in _SAID} for row in rows]
    return mne.Annotations(onsets, np.maximum(durations, 0), texts, extras=fields)


def _value(cell: str) -> str | int | float:
    """A number, unless it is a code such as "007"."""
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})", cell):
        return int(cell)
    return float(cell) if re.fullmatch(r"-?\d*\.\d+(e[-+]?\d+)?", cell) else cell
