"""Heartbeats, blinks and other transients in one signal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, find_peaks, sosfiltfilt

from picard_core.arrays import Array

Samples = NDArray[np.intp]
FEWEST_BEATS = 6
_LONGEST_BEAT = 1.6  # seconds


def band_passed(signals: Array, rate: float, low: float, high: float) -> Array:
    """As much of the band as the rate allows. Zeros if it allows none."""
    high = min(high, 0.45 * rate)
    if high <= low or signals.shape[-1] < 32:
        return np.zeros_like(signals)
    return np.asarray(
        sosfiltfilt(butter(2, (low, high), "bandpass", fs=rate, output="sos"), signals)
    )


def robust_deviation(signal: Array) -> float:
    """The standard deviation that it would have without its rare, large values."""
    return float(1.4826 * np.median(np.abs(signal - np.median(signal)))) + 1e-300


def transient_share(signal: Array) -> float:
    """The share of its variance that lies in rare, large values: 0 for a Gaussian."""
    return float(1 - min(1.0, robust_deviation(signal) / (signal.std() + 1e-300)) ** 2)


@dataclass(frozen=True, eq=False)
class Beats:
    samples: Samples
    per_minute: float = 0.0
    regularity: float = 0.0  # the share of the time that passes in intervals like the one before
    height: float = 0.0  # in standard deviations of what lies between them

    @property
    def is_heartbeat(self) -> bool:
        return 38 <= self.per_minute <= 180 and self.regularity > 0.65 and self.height > 3.2

    def follow(self, events: Samples, rate: float) -> bool:
        """Whether most come at one delay after an event."""
        delays = self.samples - np.append(-np.inf, events)[np.searchsorted(events, self.samples)]
        usual = np.median(delays)
        return bool(usual < rate and np.mean(np.abs(delays - usual) < 0.03 * rate) > 0.6)


def find_beats(signal: Array, rate: float) -> Beats:
    """Its sharp peaks of one sign, which may or may not be a heart's."""
    sharp, length = band_passed(signal, rate, 7, 35), max(1, round(_LONGEST_BEAT * rate))
    none = Beats(np.zeros(0, np.intp))
    if len(sharp) < 3 * length or not sharp.any():
        return none
    windows = sharp[: len(sharp) // length * length].reshape(-1, length)  # each holds a beat
    up, down = np.median(windows.max(axis=1)), -np.median(windows.min(axis=1))
    sharp = sharp if up >= down else -sharp
    peaks = find_peaks(sharp, 0.6 * max(up, down), distance=max(1, 0.3 * rate))[0]
    if len(peaks) < FEWEST_BEATS:
        return none
    intervals = np.diff(peaks)
    is_regular = np.abs(np.log(intervals[1:] / intervals[:-1])) < 0.2
    return Beats(
        peaks,
        float(60 * rate / np.median(intervals)),
        float(intervals[1:][is_regular].sum() / max(intervals[1:].sum(), len(sharp) - 3 * length)),
        float(np.median(sharp[peaks]) / robust_deviation(sharp)),
    )


def locked_share(signal: Array, beats: Samples) -> float:
    """The share of its variance that repeats with every beat, beyond what chance gives."""
    length = int(np.median(np.diff(beats)))
    starts = beats - length // 3
    starts = starts[(starts >= 0) & (starts + length <= len(signal))]
    if len(starts) < 3:
        return 0.0
    cycles = signal[starts[:, None] + np.arange(length)]
    # Medians, so that one transient is no beat.
    share = np.median(cycles, axis=0).var() / (np.mean(cycles.var(axis=1)) + 1e-300)
    chance = np.pi / 2 / len(starts)
    return float(np.clip((share - chance) / (1 - chance), 0, 1))


@dataclass(frozen=True, eq=False)
class Blinks:
    samples: Samples
    height: float  # the median, in the signal's unit
    one_sidedness: float  # near 1 for blinks, and near 0 for glances, which go both ways


def find_blinks(signal: Array, rate: float) -> Blinks:
    """Smooth pulses of one sign, as long as a blink, that stand clear of the rest."""
    slow = band_passed(signal, rate, 0.5, 12)
    slow -= np.median(slow)
    cubes = slow**3
    slow = slow if cubes.sum() >= 0 else -slow
    least = max(3.5 * robust_deviation(slow), 0.35 * np.quantile(slow, 0.995))
    peaks = find_peaks(slow, least, distance=max(1, 0.25 * rate), width=(0.06 * rate, 0.5 * rate))[
        0
    ]
    height = float(np.median(slow[peaks])) if len(peaks) else 0.0
    return Blinks(peaks, height, float(abs(cubes.sum()) / (np.abs(cubes).sum() + 1e-300)))
