"""Discontinuities that nothing marks: a step or a dropout on most channels at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from data_loaders.arrays import memmap
from data_loaders.dataset import Array
from data_loaders.eeg.recording import Mask, Recording, spans

_MOST_CHANNELS = 24  # what most channels do shows in so many, spread over the cap
_BIN_SECONDS = 0.1  # whole cycles of either mains, which a mean therefore lacks
_FLAT_SECONDS = 0.25
_FLAT_SHARE, _FLAT_VOLTS = 0.02, 0.15e-6  # of a usual move between samples, and at most
_LEAP = 10  # times a usual move
_SUSPECT = 6  # times the usual change from bin to bin
_STEP = 2  # times the range of the signal on either side
_STEP_AT_AN_END = 30  # where an earlier filter may have rung, and few samples show the level
_RISE_SECONDS, _RISE_SHARE = 0.008, 0.6  # a saccade takes longer
_RINGING_SECONDS = 0.05
_MAINS = (50, 60, 100, 120)
_SECONDS_A_STEP = 3  # what recurs more often is a signal, such as a calibration's square wave

Stretch = tuple[int, int]  # its first sample, and the one after its last


@dataclass(frozen=True)
class Jumps:
    steps: list[Stretch] = field(default_factory=list)  # empty, if it lies between two samples
    dropouts: list[Stretch] = field(default_factory=list)
    n_recurring: int = 0  # steps and brief dropouts, if there are too many to be taken for such


def find_jumps(recording: Recording, rows: Sequence[int]) -> Jumps:
    """One pass, a channel at a time. Only the moments that it suspects are read again."""
    width = max(4, round(_BIN_SECONDS * recording.rate))
    if recording.n_samples < 10 * width:
        return Jumps()
    votes = _Votes(recording.n_samples, width)
    spread = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_CHANNELS)).astype(int)
    live = [rows[at] for at in spread if votes.add(recording.data[rows[at]])]
    if len(live) < 2:
        return Jumps()
    held, leaps, zeros, suspects = (each > len(live) // 2 for each in votes.counts)
    shortest = max(8, _FLAT_SECONDS * recording.rate)
    flat = spans(held | (zeros & leaps))
    flat[:, 0] -= held[flat[:, 0]]  # the sample that the others repeat
    lengths = flat[:, 1] - flat[:, 0]
    is_long = lengths >= shortest
    is_torn = np.append(leaps, False)[flat].any(axis=1) & ((lengths > 2) | zeros[flat[:, 0]])
    long, brief = ([(a, b) for a, b in flat[m].tolist()] for m in (is_long, is_torn & ~is_long))
    known = np.array(sorted({-9, *recording.joins, *np.ravel(brief)}))
    steps: list[Stretch] = []
    for middle in width * np.flatnonzero(suspects) + width // 2 if recording.trials is None else ():
        step = _step_near(recording, live, int(middle), width)
        if step and not (steps and step[0] <= steps[-1][1]) and not np.isin(step, known).any():
            steps.append(step)
    memmap.release()
    count = len(steps) + len(brief)
    if count > max(4, recording.n_samples / recording.rate / _SECONDS_A_STEP):
        return Jumps([], _merged(long), count)
    return Jumps(steps, _merged(long + brief))


def _merged(stretches: list[Stretch]) -> list[Stretch]:
    merged: list[Stretch] = []
    for start, stop in sorted(stretches):
        merged.append((merged.pop()[0] if merged and start <= merged[-1][1] else start, stop))
    return merged


class _Votes:
    """How many channels are held, leap or are zero at each sample, and shift across each bin."""

    def __init__(self, n_samples: int, width: int) -> None:
        self.starts = np.arange(0, n_samples, width)
        self.sizes = np.diff(self.starts, append=n_samples)
        self.counts = [np.zeros(n, np.uint8) for n in (*[n_samples] * 3, len(self.starts))]

    def add(self, signal: Array) -> bool:
        """False for a channel that is dead or railed, and so has no say."""
        signal = _held_over_gaps(signal)
        moves = np.abs(np.diff(signal, prepend=signal[0]))
        some = moves[:: 1 + len(moves) // 20_000]
        if is_live := bool(np.mean(some > 0) > 0.05):
            usual = np.median(some[some > 0])
            held, leaps, zeros, suspects = self.counts
            held[1:] += moves[1:] <= min(_FLAT_SHARE * usual, _FLAT_VOLTS)
            zeros += signal == 0
            means = np.add.reduceat(signal, self.starts) / self.sizes
            # The first and the last sample stand for the bins beyond the ends.
            means = np.concatenate([signal[:1], means, signal[-1:]])
            shifts = np.abs(means[2:] - means[:-2])
            suspect = _SUSPECT * np.median(shifts[shifts > 0] if shifts.any() else 0)
            suspects += shifts > suspect
            leaps += moves > max(_LEAP * usual, suspect)
        memmap.release()
        return is_live


def _held_over_gaps(signals: Array) -> Array:
    """Each gap repeats the value before it, as a dropout does in a format without NaN."""
    if (known := np.isfinite(signals)).all():
        return signals
    first = known.argmax(axis=-1)[..., None]
    last = np.maximum.accumulate(np.where(known, np.arange(known.shape[-1]), first), axis=-1)
    return np.take_along_axis(np.where(known, signals, 0.0), last, axis=-1)


def _step_near(recording: Recording, rows: list[int], middle: int, width: int) -> Stretch | None:
    """The samples in which most channels go from one level to another, if they do so abruptly."""
    rate, first = recording.rate, max(0, middle - 4 * width)
    signals = _held_over_gaps(recording.data[rows, first : middle + 4 * width])
    moves = _without_mains(np.diff(signals), rate)
    usual = np.quantile(np.abs(moves), 0.8, axis=1, keepdims=True)
    sizes = np.median(np.abs(moves) / np.where(usual > 0, usual, np.inf), axis=0)
    near = max(0, middle - first - width)
    peak = near + int(np.argmax(sizes[near : middle - first + width]))
    # An amplifier's own filter spreads a step over several samples, and rings.
    reach = max(1, round(_RINGING_SECONDS * rate))
    if not len(unusual := _around(sizes > 3, peak, reach)):
        return None
    start, stop = int(unusual[0]) + 1, int(unusual[-1]) + 1
    levels = np.cumsum(np.pad(moves, ((0, 0), (1, 0))), axis=1)
    before, after = levels[:, max(0, start - width) : start], levels[:, stop : stop + width]
    shifts = np.abs(np.median(after, axis=1) - np.median(before, axis=1))
    factor = _STEP if min(before.shape[1], after.shape[1]) > width // 2 else _STEP_AT_AN_END
    is_step = shifts > factor * np.maximum(np.ptp(before, axis=1), np.ptp(after, axis=1))
    lag = max(1, round(_RISE_SECONDS * rate))
    rises = np.abs(levels[:, lag:] - levels[:, :-lag])[:, max(0, peak - lag) : peak + 1]
    is_step &= rises.max(axis=1) > _RISE_SHARE * shifts
    return (first + start, first + stop) if 2 * is_step.sum() > len(rows) else None


def _around(mask: Mask, peak: int, reach: int) -> NDArray[np.intp]:
    found = np.flatnonzero(mask)
    return found[np.abs(found - peak) <= reach]


def _without_mains(moves: Array, rate: float) -> Array:
    """Before any reference, the mains can dwarf a step. The fit passes over the largest moves."""
    lines = [line for line in _MAINS if line < 0.48 * rate]
    if not lines or moves.shape[1] < 8 * len(lines):
        return moves
    phases = 2 * np.pi * np.outer(np.arange(moves.shape[1]) / rate, lines)
    waves = np.hstack([np.sin(phases), np.cos(phases)])
    rest = moves
    for _ in range(2):
        sizes = np.abs(rest).mean(axis=0)
        calm = sizes <= 4 * np.quantile(sizes, 0.8)
        rest = moves - (waves @ np.linalg.lstsq(waves[calm], moves[:, calm].T, rcond=None)[0]).T
    return rest
