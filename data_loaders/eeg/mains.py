"""Removing the mains: its sinusoids are fitted in overlapping windows, and subtracted.

A notch filter lasts 6.6 s. It leaves the hum at both ends of a run and in most of an epoch, and
has no room at the Nyquist frequency. This is linear and alike on every channel, as a filter is.
"""

from functools import lru_cache

import numpy as np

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
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2  # its halves add up to 1
    phases = 2 * np.pi * np.outer(lines(frequency, rate), np.arange(length) / rate)
    waves = np.vstack([np.cos(phases), np.sin(phases)])
    # The mains wanders in frequency and in size. Each degree widens what is removed.
    waves = np.vstack([waves * ramp**degree for degree in range(1 + round(length / rate))])
    design = np.vstack([waves, np.ones(length), ramp])
    weights = taper ** (length / (_WINDOW * rate))  # a short piece has no samples to spare
    inverse = np.linalg.pinv((design * weights) @ design.T, 1e-10, hermitian=True)
    return (inverse @ (design * weights))[: len(waves)].T, waves, taper


def subtract_mains(signals: Array, rate: float, frequency: float) -> None:
    """In place, from (channels, samples) without gaps or joins."""
    n_samples = signals.shape[1]
    if n_samples < _SHORTEST * rate or not lines(frequency, rate):
        return
    half = round(_WINDOW * rate / 2)
    length = min(n_samples, 2 * half)
    to_amplitudes, waves, taper = _regression(frequency, rate, length)
    last = signals[:, -length:] @ to_amplitudes @ waves
    if length == n_samples:
        signals -= last
        return
    # Each window is two blocks, and fades into the next. The last one ends with the signal.
    n_blocks = n_samples // half
    blocks = signals[:, : n_blocks * half].reshape(len(signals), n_blocks, half)  # a view
    amplitudes = blocks[:, :-1] @ to_amplitudes[:half] + blocks[:, 1:] @ to_amplitudes[half:]
    rising, falling = np.hsplit(waves * taper, 2)
    both = np.concatenate([amplitudes[:, 1:], amplitudes[:, :-1]], axis=2)
    blocks[:, 0] -= amplitudes[:, 0] @ waves[:, :half]
    blocks[:, 1:-1] -= both @ np.vstack([rising, falling])
    blocks[:, -1] -= amplitudes[:, -1] @ falling
    end = last[:, (n_blocks - 1) * half - n_samples :]
    end[:, :half] *= taper[:half]
    signals[:, -end.shape[1] :] -= end
