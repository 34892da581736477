"""Line noise, where the spectrum shows it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.screening.sample import stretches

_LEAST_DECIBELS = 5


@dataclass(frozen=True)
class Mains:
    frequency: int
    decibels: float  # above the neighbouring frequencies

    def __str__(self) -> str:
        return f"Line noise at {self.frequency} Hz stands {self.decibels:.0f} dB above the spectrum"


@quiet()
def line_noise(recording: Recording, rows: Sequence[int]) -> Mains | None:
    """As it shows on the quarter of these channels that has most of it."""
    from scipy.signal import welch

    sample = stretches(recording, rows)
    length = min(sample.shape[2], round(recording.rate))
    if length < max(recording.rate / 2, 2):
        return None
    frequencies, power = welch(sample, recording.rate, nperseg=length)
    power, found = power.mean(axis=0) + 1e-300, []
    for line in (line for line in (50, 60) if line + 2 < recording.rate / 2):
        apart = np.abs(frequencies - line)
        sides = [(side * (frequencies - line) > 2) & (apart < 7) for side in (-1, 1)]
        # The higher side, so that a filter's slope is no peak.
        floor = np.max([np.median(power[:, side], axis=1) for side in sides if side.any()], axis=0)
        heights = 10 * np.log10(power[:, apart <= 1].max(axis=1) / floor)
        found.append(Mains(line, float(np.quantile(heights, 0.75))))
    highest = max(found, key=lambda each: each.decibels, default=None)
    return highest if highest and highest.decibels > _LEAST_DECIBELS else None
