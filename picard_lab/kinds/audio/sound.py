"""Signals as sound files."""

import io

import numpy as np
from scipy.io import wavfile

from picard_core.arrays import Array

PEAK = 0.9  # of full scale
_LOWEST_RATE = 8000  # browsers refuse much slower files


def wav(signal: Array, sample_rate: float, peak: float | None = None) -> bytes:
    """16-bit. A source has no loudness of its own, so its `peak` is put near full scale."""
    stream = io.BytesIO()
    scaled = PEAK * signal / (peak or np.abs(signal).max() or 1.0)
    steps = np.clip(np.floor(scaled * 2**15), -(2**15), 2**15 - 1)
    wavfile.write(stream, round(sample_rate), steps.astype(np.int16))
    return stream.getvalue()


def playable(signal: Array, sample_rate: float, peak: float | None = None) -> bytes:
    factor = int(np.ceil(_LOWEST_RATE / sample_rate))
    if factor > 1:
        from scipy.signal import resample_poly

        signal = resample_poly(signal, factor, 1)
    return wav(signal, factor * sample_rate, peak)
