"""Writing EDF+. MNE's own writer has no units for MEG, and takes neither epochs nor gaps."""

import io
import math
import re
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import edfio
import numpy as np

from data_loaders.eeg.recording import Recording, spans
from data_loaders.eeg.trials import Mark
from data_loaders.wording import counted, listed
from picard_lab.kinds.eeg.writing.edf_levels import levels_of
from picard_lab.kinds.eeg.writing.losses import marks_in, not_kept
from picard_lab.kinds.eeg.writing.plain_names import plain_names, renamings

_CONTROL = re.compile(r"[\x00-\x1f]")


class _CheckedStream(io.BytesIO):
    """Given a real file, edfio writes through NumPy, which can miss a full disk."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, data: Any) -> int:
        return self._file.write(data)


def write_edf(recording: Recording, path: Path) -> list[str]:
    per_record, seconds = _record(recording.n_samples, recording.rate)
    padding, info = -recording.n_samples % per_record, recording.info
    labels = plain_names(recording.names, 16)
    losses = renamings(labels, "EDF holds names of up to 16 ASCII characters")
    marks, signals, changed = _marks(recording, padding, losses), [], dict[str, list[str]]()
    good = ~recording.annotated_bad()
    for row, (name, label) in enumerate(labels.items()):
        if not np.isfinite(recording.data[row]).any():
            changed.setdefault("Left out, for want of any value", []).append(name)
            continue
        levels = levels_of(recording, row, good)
        signals.append(
            edfio.EdfSignal(
                np.pad(levels.values, (0, padding), mode="edge"),
                per_record / seconds,
                label=label,
                physical_dimension=levels.unit,
                physical_range=levels.limits,
                prefiltering=f"HP:{info['highpass']:g}Hz LP:{info['lowpass']:g}Hz",
            )
        )
        marks += levels.marks
        for change, detail in levels.changes.items():
            changed.setdefault(change, []).append(f"{name} ({detail})")
    losses += [f"{change}: {listed(names, len(names))}." for change, names in changed.items()]
    if not math.isclose(per_record / seconds, recording.rate, rel_tol=1e-9):
        losses.append(
            f"The rate of {recording.rate:.12g} Hz is stored as {per_record / seconds:.12g} Hz."
        )
    kept, start = [], info["meas_date"]
    if start is not None:
        start += timedelta(seconds=recording.first_sample / recording.rate)
    if is_dated := start is not None and 1985 <= start.year <= 2084:
        kept.append("date")
    edf = edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=start.date() if is_dated else None),
        starttime=start.time() if is_dated else None,
        data_record_duration=seconds,
        annotations=[
            edfio.EdfAnnotation(max(0.0, float(mark.onset)), float(mark.duration), _text(mark))
            for mark in marks
        ],
    )
    with path.open("wb") as file:
        edf.write(_CheckedStream(file))
    return losses + not_kept(recording, but=kept)


def _record(n_samples: int, rate: float) -> tuple[int, float]:
    """Samples and seconds in a record: true to the rate, then dividing the data, then near 1 s."""

    def seconds(count: int) -> float:
        return float(f"{count / rate:.6f}"[:8])

    def cost(count: int) -> tuple[float, bool, float]:
        error = abs(seconds(count) * rate / count - 1)
        return (error if error > 1e-9 else 0.0), n_samples % count > 0, abs(math.log(count / rate))

    def is_whole(count: int) -> bool:
        """edfio counts the records from their rounded duration."""
        duration = round((n_samples + -n_samples % count) / (count / seconds(count)), 12)
        return Decimal(str(duration)) % Decimal(str(seconds(count))) == 0

    counts = sorted(range(math.ceil(rate / 10), math.ceil(2 * rate) + 1), key=cost)
    count = next(filter(is_whole, counts), counts[0])
    return count, seconds(count)


def _marks(recording: Recording, padding: int, losses: list[str]) -> list[Mark]:
    rate, marks = recording.rate, marks_in(recording)
    if any(_text(mark) != mark.text for mark in marks):
        losses.append("Line breaks in annotations became spaces, and empty ones read n/a.")
    if (trials := recording.trials) is not None:
        marks += [Mark(join / rate, 0.0, "EDGE boundary") for join in recording.joins]
        losses.append(
            f"EDF has no epochs, so they lie end to end, each from {trials.tmin:g} s. Their events "
            "are annotations, by name and not by code."
        )
    missing = np.zeros(recording.n_samples, dtype=bool)
    for row in recording.data:
        if (is_known := np.isfinite(row)).any():
            missing |= ~is_known
    gaps = spans(missing) / rate
    if len(gaps):
        marks += [Mark(start, stop - start, "BAD_gap") for start, stop in gaps]
        losses.append(f"Filled {counted(len(gaps), 'gap')}, annotated as BAD_gap.")
    if padding:
        marks.append(Mark(recording.n_samples / rate, padding / rate, "BAD_ACQ_SKIP"))
        losses.append(
            f"Added {counted(padding, 'sample')} to fill the last record, annotated as "
            "BAD_ACQ_SKIP."
        )
    return marks


def _text(mark: Mark) -> str:
    return _CONTROL.sub(" ", mark.text) or "n/a"
