"""Writing EDF+. MNE's own writer has no units for MEG, and takes neither epochs nor gaps."""

import math
from datetime import timedelta
from pathlib import Path

import edfio
import numpy as np

from data_loaders.eeg.recording import Recording, spans
from data_loaders.eeg.steps import bridged
from picard_lab.kinds.eeg.plain_names import as_ascii, plain_names
from picard_lab.kinds.eeg.units import unit_of

_LARGEST = 9_999_999  # a header field has 8 characters


def write_edf(recording: Recording, path: Path) -> None:
    labels = plain_names(recording.names, 16).values()
    per_record, seconds = _record(recording.n_samples, recording.rate)
    padding, info, signals = -recording.n_samples % per_record, recording.info, []
    for label, kind, row in zip(labels, recording.types, recording.data, strict=True):
        if not np.isfinite(row).any():
            continue
        unit, factor = unit_of(kind)
        values = factor * np.pad(bridged(row[None])[0], (0, padding), mode="edge")
        low, high = math.floor(values.min()), math.floor(values.max()) + 1
        if kind == "stim" and high - low <= 65536:
            high = low + 65535  # one step a code, so that codes stay exact
        if max(-low, high) > _LARGEST:
            raise ValueError(
                f"{label} reaches {max(-low, high):,}, too much for EDF. Use the FIF file."
            )
        signals.append(
            edfio.EdfSignal(
                values,
                per_record / seconds,
                label=label,
                physical_dimension=as_ascii(unit),
                physical_range=(low, high),
                prefiltering=f"HP:{info['highpass']:g}Hz LP:{info['lowpass']:g}Hz",
            )
        )
    start = info["meas_date"]
    is_dated = start is not None and 1985 <= start.year <= 2084
    if is_dated:
        start += timedelta(seconds=recording.first_sample / recording.rate)
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=start.date() if is_dated else None),
        starttime=start.time() if is_dated else None,
        data_record_duration=seconds,
        annotations=_annotations(recording, padding),
    ).write(path)


def _record(n_samples: int, rate: float) -> tuple[int, float]:
    """Samples and seconds in a record. If it can, it divides the data, so that none is added."""
    counts = range(max(1, round(rate)), 0, -1)
    exact = [n for n in counts if abs(round(n / rate, 6) * rate / n - 1) < 1e-9]
    count = next((n for n in exact if n_samples % n == 0), exact[0] if exact else counts[0])
    return count, round(count / rate, 6)


def _annotations(recording: Recording, padding: int) -> list[edfio.EdfAnnotation]:
    rate = recording.rate
    marks = [(m["onset"], m["duration"], m["description"]) for m in recording.annotations]
    if (trials := recording.trials) is not None:
        for piece, condition in zip(recording.pieces(), trials.conditions(), strict=True):
            onset = piece.start / rate + max(0.0, -trials.tmin)
            marks.append((onset, 0.0, condition))
        marks += [(join / rate, 0.0, "EDGE boundary") for join in recording.joins]
    missing = ~np.isfinite(recording.data)
    gaps = spans(np.asarray(missing[~missing.all(axis=1)].any(axis=0))) / rate
    marks += [(start, stop - start, "BAD_gap") for start, stop in gaps]
    if padding:
        marks.append((recording.n_samples / rate, padding / rate, "BAD_ACQ_SKIP"))
    return [
        edfio.EdfAnnotation(max(0.0, float(onset)), float(duration), str(text))
        for onset, duration, text in marks
    ]
