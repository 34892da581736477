"""Removing the mains: its sinusoids are fitted in overlapping windows, and subtracted.

A notch filter lasts 6.6 s. It leaves the hum at both ends of a run and in most of an epoch, and
has no room at the Nyquist frequency. This is linear and alike on every channel, as a filter is.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_loaders.dataset import Array

_WINDOW = 2.0  # seconds
_SHORTEST = 0.1  # seconds: in less, the hum cannot be told from the frequencies around it
_HIGHEST = 2000  # Hz


def lines(frequency: float, rate: float) -> list[float]:
    """The mains and its harmonics, up to and with the Nyquist frequency."""
    multiples = np.arange(frequency, min(rate / 2, _HIGHEST) + 0.5, frequency)
    return [float(each) for each in multiples]


@lru_cache(maxsize=4)
def _regression(frequency: float, rate: float, length: int) -> tuple[Array, Array, Array]:
    """From a window to its sinusoids' amplitudes; from those to the hum; and the taper."""
    ramp = np.linspace(-1, 1, length)
    taper = np.hanning(length + 2)[1:-1]
    phases = 2 * np.pi * np.outer(lines(frequency, rate), np.arange(length) / rate)
    waves = np.vstack([np.cos(phases), np.sin(phases)])
    # The mains wanders in frequency and in size. Each degree widens what is removed.
    waves = np.vstack([waves * ramp**degree for degree in range(1 + round(length / rate))])
    design = np.vstack([waves, np.ones(length), ramp])
    weights = taper ** (length / (_WINDOW * rate))  # a short piece has no samples to spare
    inverse = np.linalg.pinv((design * weights) @ design.T, 1e-10, hermitian=True)
    return (inverse @ (design * weights))[: len(waves)].T, waves * taper, taper


def subtract_mains(signals: Array, rate: float, frequency: float) -> None:
    """In place, from (channels, samples) without gaps or joins."""
    n_samples = signals.shape[1]
    if n_samples < _SHORTEST * rate or not lines(frequency, rate):
        return
    length = min(n_samples, round(_WINDOW * rate))
    to_amplitudes, to_hum, taper = _regression(frequency, rate, length)
    starts = [*range(0, n_samples - length, length // 2), n_samples - length]
    amplitudes = sliding_window_view(signals, length, axis=1)[:, starts] @ to_amplitudes
    hum, weight = np.zeros_like(signals), np.zeros(n_samples)
    for start, own in zip(starts, (amplitudes @ to_hum).swapaxes(0, 1), strict=True):
        hum[:, start : start + length] += own
        weight[start : start + length] += taper
    hum /= weight
    signals -= hum
