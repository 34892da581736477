"""Cropping, resampling, referencing and filtering. None reaches across a join."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import product

import loky
import mne
import numpy as np
from numpy.typing import NDArray

from data_loaders.arrays import memmap
from data_loaders.arrays.limits import check_recording
from data_loaders.dataset import Array
from data_loaders.eeg.mains import subtract_mains
from data_loaders.eeg.recording import Recording, shifted
from picard_errors import UserError

_VALUES_AT_ONCE = 2**21
_MOST_THREADS = 4

Rows = NDArray[np.intp]


def _in_groups(
    recording: Recording, rows: Sequence[int], work: Callable[[int, Rows], None]
) -> None:
    """Call `work` for each piece, by number, and a few rows at a time: copies stay small."""
    n_groups = max(1, min(len(rows), 1 + len(rows) * recording.n_samples // _VALUES_AT_ONCE))
    groups = np.array_split(np.array(rows, dtype=np.intp), n_groups)

    def one(job: tuple[int, Rows]) -> None:
        work(*job)
        memmap.release()

    with ThreadPoolExecutor(min(n_groups, _MOST_THREADS, loky.cpu_count())) as pool:
        list(pool.map(one, product(range(len(recording.joins) + 1), groups)))


def cropped(recording: Recording, start: float | None, stop: float | None) -> Recording:
    """Epochs are kept or dropped whole."""
    rate, n_samples, trials = recording.rate, recording.n_samples, recording.trials
    first = round((start or 0) * rate)
    last = n_samples if stop is None else min(round(stop * rate), n_samples)
    if trials is not None:
        length = n_samples // len(trials.events)
        whole = slice(-(-first // length), last // length)
        first, last, trials = whole.start * length, whole.stop * length, trials.part(whole)
    if last - first < 2:
        raise UserError(
            f"`start={start}` and `stop={stop}` leave nothing of the {n_samples / rate:.6g} s "
            "recorded. Use a start before the stop, within the recording."
        )
    annotations, duration = shifted(recording.annotations, -first / rate), (last - first) / rate
    ends = annotations.onset + annotations.duration
    within = (ends >= 0) & (annotations.onset < duration)
    annotations.onset = np.maximum(annotations.onset, 0)
    annotations.duration = np.maximum(np.minimum(ends, duration) - annotations.onset, 0)
    return replace(
        recording,
        data=recording.data[:, first:last],
        joins=tuple(join - first for join in recording.joins if first < join < last),
        annotations=annotations[within],
        trials=trials,
        first_sample=recording.first_sample + first,
    )


def bridged(signals: Array) -> Array:
    """A copy with straight lines across the gaps, for filters to run over."""
    whole = signals.copy()
    for row in whole:
        gaps = ~np.isfinite(row)
        if gaps.all():
            row[:] = 0.0
        elif gaps.any():
            row[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), row[~gaps])
    return whole


def resampled(recording: Recording, rate: float) -> Recording:
    ratio, triggers = rate / recording.rate, recording.rows_of(["stim"])
    check_recording(
        f"At {rate:g} Hz the recording", int(recording.data.size * ratio), "Use a lower rate."
    )
    pieces = recording.pieces()
    lengths = [round((piece.stop - piece.start) * ratio) for piece in pieces]
    if not any(lengths):
        raise UserError(f"`resample={rate:g}` leaves no samples. Use a higher rate.")
    ends = np.cumsum(lengths, dtype=int)
    data = memmap.zeros(len(recording.data), ends[-1])

    def resample(number: int, rows: Rows) -> None:
        if lengths[number] < 1:
            return
        old, coded = recording.data[rows, pieces[number]], np.isin(rows, triggers)
        new = mne.filter.resample(bridged(old), up=ratio, npad="auto", pad=_padding(recording))
        bins = (np.arange(new.shape[1]) / (new.shape[1] / old.shape[1])).astype(int)
        if coded.any():
            new[coded] = _first_codes(old[coded], bins)
        if (gaps := ~np.isfinite(old)).any():
            new[np.logical_or.reduceat(gaps, bins, axis=1)] = np.nan
        data[rows, ends[number] - lengths[number] : ends[number]] = new

    _in_groups(recording, range(len(data)), resample)
    # Each piece is rounded to whole samples, and its annotations move with it.
    starts = np.array([piece.start for piece in pieces])
    moves = np.cumsum([0, *lengths[:-1]]) / rate - starts / recording.rate
    within = np.searchsorted(starts[1:], recording.annotations.onset * recording.rate + 0.75)
    trials = recording.trials
    return replace(
        recording,
        info=recording.info_with(sfreq=rate, lowpass=min(recording.info["lowpass"], rate / 2)),
        data=data,
        joins=tuple(sorted({*ends.tolist()} - {0, int(ends[-1])})),
        annotations=shifted(recording.annotations, moves[within]),
        trials=trials and replace(trials, event_rate=trials.event_rate or recording.rate),
        first_sample=round(recording.first_sample * ratio),
    )


def _first_codes(codes: Array, bins: NDArray[np.int_]) -> Array:
    """Codes must not ring. As in MNE, each bin takes its first one that is not 0."""
    places = np.where(codes != 0, np.arange(codes.shape[1]), codes.shape[1])
    firsts = np.minimum.reduceat(places, bins, axis=1)
    return np.take_along_axis(np.pad(codes, ((0, 0), (0, 1))), firsts, axis=1)


@dataclass(frozen=True)
class Reference:
    """Subtracts the mean of the rows `zero` from the rows `moved`."""

    moved: list[int]
    zero: list[int]

    def apply(self, signals: Array) -> Array:
        result = memmap.copy_of(signals)
        step = max(1, _VALUES_AT_ONCE // len(signals))
        for start in range(0, signals.shape[1], step) if self.zero else ():
            block = result[:, start : start + step]
            block[self.moved] -= block[self.zero].mean(axis=0)
            memmap.release()
        return result


def harmonics(frequency: float, rate: float) -> list[float]:
    """The multiples whose notch, with MNE's widths, fits below the Nyquist frequency."""
    multiples = np.arange(frequency, rate / 2, frequency)
    return [float(each) for each in multiples if each * 1.0025 + 0.5 < rate / 2]


def filtered(
    recording: Recording,
    rows: Sequence[int],
    high_pass: float | None,
    low_pass: float | None,
    notch: float | None,
    mains: float | None = None,
) -> Recording:
    """MNE's default zero-phase FIR filters, after the `mains` is subtracted, on `rows` alone."""
    if not (high_pass or low_pass or notch or mains):
        return recording
    rate, pieces, pad = recording.rate, recording.pieces(), _padding(recording)
    data = memmap.copy_of(recording.data)

    def filter_rows(number: int, group: Rows) -> None:
        piece = pieces[number]
        signals = bridged(data[group, piece])
        # An offset would ring at the ends of a piece that is shorter than the filter.
        offset = signals.mean(axis=1, keepdims=True)
        signals -= offset
        if mains:
            subtract_mains(signals, rate, mains)
        if high_pass or low_pass:
            signals = mne.filter.filter_data(
                signals, rate, high_pass or None, low_pass or None, copy=False, pad=pad
            )
        if notch:
            lines = harmonics(notch, rate)
            signals = mne.filter.notch_filter(signals, rate, lines, copy=False, pad=pad)
        if not high_pass:
            signals += offset
        signals[~np.isfinite(data[group, piece])] = np.nan
        data[group, piece] = signals

    _in_groups(recording, rows, filter_rows)
    info = recording.info_with(
        highpass=max(recording.info["highpass"], high_pass or 0.0),
        lowpass=min(recording.info["lowpass"], low_pass or np.inf),
    )
    return replace(recording, info=info, data=data)


def _padding(recording: Recording) -> str:
    """MNE's own defaults for Raw and for Epochs."""
    return "reflect_limited" if recording.trials is None else "edge"
