"""How often a signal repeats, as a heartbeat does."""

import numpy as np
from scipy.signal import find_peaks

from picard_core.arrays import Array

_SAMPLES_USED = 2**16
_CLEAR = 0.3  # the autocorrelation at one period


def period(signal: Array) -> float | None:
    """In samples, from the first clear peak of the autocorrelation. None if there is none."""
    excerpt = signal[:_SAMPLES_USED] - signal[:_SAMPLES_USED].mean()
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
    return f"repeats every {seconds:.3g} s{a_minute}"
