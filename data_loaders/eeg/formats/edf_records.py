"""The records of an EDF or BDF file as they are stored, for what MNE's reader loses."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array, DataError
from data_loaders.wording import counted, listed

# An onset, perhaps a duration, and texts. A record's first one has no text, and gives its start.
_STAMPED = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")


@dataclass(frozen=True)
class Records:
    path: Path
    start: int
    counts: list[int]  # each channel's samples in a record
    record_bytes: int

    @property
    def width(self) -> int:
        return self.record_bytes // sum(self.counts)

    def content(self, channel: int) -> NDArray[np.uint8]:
        """One channel's bytes, a row a record."""
        shape = (self.path.stat().st_size - self.start) // self.record_bytes, self.record_bytes
        first = self.width * sum(self.counts[:channel])
        stored = np.memmap(self.path, np.uint8, "r", self.start, shape)
        return np.array(stored[:, first : first + self.width * self.counts[channel]])

    def samples(self, channel: int) -> NDArray[np.int32]:
        parts = self.content(channel).reshape(-1, self.width)
        padded = np.pad(parts, ((0, 0), (4 - self.width, 0)))
        return np.asarray(padded.view("<i4").ravel() >> 8 * (4 - self.width))


def close_pauses(raw: Any, records: Records, signals: list[int], notes: list[str]) -> None:
    """EDF+D's records lie end to end in `raw`, but its markers count the pauses between them."""
    channels = [channel for channel in range(len(records.counts)) if channel not in signals]
    if not channels:
        return
    rows = [[_STAMPED.findall(row.tobytes()) for row in records.content(c)] for c in channels]
    rate = raw.info["sfreq"]
    length = raw.n_times / len(rows[0]) / rate
    starts = np.array([float(row[0][0]) if row else np.nan for row in rows[0]])
    pauses = np.diff(starts) - length
    if not (pauses > -length / 2).all():
        raise DataError(
            f"{records.path.name} may have pauses (EDF+D), but the times of its records are "
            "missing or out of order. Export it again, as continuous EDF."
        )
    if not len(joins := (np.flatnonzero(pauses > 0.5 / rate) + 1) * length):
        return

    def closed(times: Array) -> Array:
        record = np.maximum(np.searchsorted(starts, times, "right") - 1, 0)
        return np.asarray(record * length + np.clip(times - starts[record], 0, length))

    marks = [
        (float(onset), float(onset) + float(duration or 0), _decoded(text))
        for channel in rows
        for row in channel
        for onset, duration, texts in row
        for text in texts.split(b"\x14")
        if text
    ]
    onsets, ends = closed(np.array([mark[:2] for mark in marks]).reshape(-1, 2).T)
    annotations = mne.Annotations(onsets, ends - onsets, [mark[2] for mark in marks])
    for join in joins:  # as MNE marks a join
        annotations.append([join] * 2, 0.0, ["BAD boundary", "EDGE boundary"])
    raw.set_annotations(annotations)
    notes.append(
        f"{records.path.name} has {counted(len(joins), 'pause')}, at "
        f"{listed([f'{join:.6g} s' for join in joins], 4)}. The parts lie end to end, each with "
        "its own markers, and each is filtered by itself."
    )


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
