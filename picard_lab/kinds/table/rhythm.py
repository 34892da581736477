"""How often a signal repeats, as a heartbeat does."""

import numpy as np
from scipy.signal import find_peaks

from data_loaders.wording import duration
from picard_core.arrays import Array

_SAMPLES_USED = 2**16
_CLEAR = 0.3  # the autocorrelation at one period


def period(signal: Array) -> float | None:
    """In samples, or None if the signal does not clearly repeat."""
    excerpt = signal[:_SAMPLES_USED] - signal[:_SAMPLES_USED].mean()
    return _by_autocorrelation(excerpt) or _by_spikes(excerpt)


def _by_spikes(excerpt: Array) -> float | None:
    """Sharp beats at a wandering rate leave no peak in the autocorrelation."""
    upright = excerpt * np.sign(np.sum(excerpt**3))
    height = max(3 * upright.std(), np.quantile(upright, 0.999) / 2)
    intervals = np.diff(find_peaks(upright, height=height, prominence=height)[0])
    if len(intervals) < 8:
        return None
    usual = float(np.median(intervals))
    return usual if np.mean(np.abs(intervals / usual - 1) < 0.15) > 0.8 else None


def _by_autocorrelation(excerpt: Array) -> float | None:
    power = np.abs(np.fft.rfft(excerpt, 2 * len(excerpt))) ** 2
    correlation = np.fft.irfft(power)[: len(excerpt) // 4] / (excerpt @ excerpt or 1.0)
    clear = max(_CLEAR, 5 / np.sqrt(len(excerpt)))
    lags, peaks = find_peaks(correlation, height=clear, prominence=clear)
    if not len(lags):
        return None
    lag = lags[np.argmax(peaks["peak_heights"] > 0.7 * peaks["peak_heights"].max())]
    before, at, after = correlation[lag - 1 : lag + 2]
    return float(lag + (before - after) / (2 * (before - 2 * at + after)))  # a parabola's top


def rhythm(signal: Array, sample_rate: float | None) -> str:
    """In a few words, or none."""
    if (samples := period(signal)) is None:
        return ""
    if not sample_rate:
        return f"repeats every {samples:.1f} samples"
    seconds = samples / sample_rate
    a_minute = f", {60 / seconds:.0f} times a minute" if 0.2 < seconds < 10 else ""
    return f"repeats every {duration(samples, sample_rate, 3)}{a_minute}"
