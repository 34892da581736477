"""The matrix that the simulated head's default preparation gives, by NumPy alone."""

import numpy as np

from data_loaders.eeg.head.sources import RATE, Sitting, mixing, signals
from data_loaders.problem import Array

_HALF, _CUTOFF_HZ = 412, 0.5  # of MNE's filter for a high-pass at 1 Hz


def default_matrix() -> Array:
    recorded = mixing() @ signals(Sitting(np.random.default_rng(0)))
    recorded -= recorded.mean(axis=1, keepdims=True)
    window = np.sinc(2 * _CUTOFF_HZ / RATE * np.arange(-_HALF, _HALF + 1))
    window *= np.hamming(len(window))
    padded = np.pad(recorded, ((0, 0), (_HALF, _HALF)), "reflect", reflect_type="odd")
    n = 2 ** padded.shape[1].bit_length()
    slow = np.fft.irfft(np.fft.rfft(padded, n) * np.fft.rfft(window / window.sum(), n))
    return recorded - slow[:, 2 * _HALF : padded.shape[1]]
