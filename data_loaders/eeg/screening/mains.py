"""Line noise, where the spectrum shows it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_loaders.dataset import Array
from data_loaders.eeg.mains import lines
from data_loaders.eeg.quiet import quiet
from data_loaders.eeg.recording import Recording
from data_loaders.eeg.screening.sample import stretches

_LINES = (50, 60)
_LEAST_DECIBELS = 5
_DECIBELS_ALONE = 12  # on one channel, which chance does not give
_HARMONICS = 3  # an amplifier's own notch often leaves the second and the third


@dataclass(frozen=True)
class Mains:
    frequency: int
    decibels: float  # above the neighbouring frequencies

    def __str__(self) -> str:
        return f"Line noise at {self.frequency} Hz stands {self.decibels:.0f} dB above the spectrum"


@quiet()
def line_noise(recording: Recording, rows: Sequence[int]) -> Mains | None:
    """As it shows on the quarter of these channels that has most of it."""
    rate = recording.rate
    clear = [line for line in _LINES if line + 2 < rate / 2]
    heights = _peak_heights(stretches(recording, rows), rate, clear)
    found = [Mains(int(line), float(np.quantile(each, 0.75))) for line, each in heights.items()]
    highest = max(found, key=lambda each: each.decibels, default=None)
    return highest if highest and highest.decibels > _LEAST_DECIBELS else None


@quiet()
def find_mains(recording: Recording, rows: Sequence[int], notes: list[str]) -> float | None:
    """50 or 60, if it or a harmonic shows on a quarter of one type's sensors, or plainly on one."""
    rate, types = recording.rate, recording.types
    mains_of = {line: each for each in _LINES for line in lines(each, rate)[:_HARMONICS]}
    found = []
    for kind in dict.fromkeys(types[row] for row in rows) if mains_of else ():
        sample = stretches(recording, [row for row in rows if types[row] == kind])
        # A noisy reference can hide what a new one brings out.
        for view in (sample, sample - sample.mean(axis=1, keepdims=True)):
            for line, heights in _peak_heights(view, rate, list(mains_of)).items():
                if (usual := np.quantile(heights, 0.75)) > _LEAST_DECIBELS:
                    found.append((True, float(usual), line))
                elif heights.max() > _DECIBELS_ALONE:
                    found.append((False, float(heights.max()), line))
    if not found:
        notes.append("The spectrum shows no mains hum.")
        return None
    _, decibels, line = max(found)
    notes.append(f"{Mains(int(line), decibels)}.")
    return float(mains_of[line])


def _peak_heights(sample: Array, rate: float, peaks: Sequence[float]) -> dict[float, Array]:
    """For each frequency, each channel's decibels above the frequencies beside it."""
    from scipy.signal import welch

    length = min(sample.shape[2], round(rate))
    if length < max(rate / 4, 2) or not peaks:
        return {}
    frequencies, power = welch(sample, rate, nperseg=length)
    power, heights = power.mean(axis=0) + 1e-300, {}
    width = max(1.0, rate / length / 2)
    for line in peaks:
        apart = np.abs(frequencies - line)
        sides = [(s * (frequencies - line) > 2 * width) & (apart < 7 * width) for s in (-1, 1)]
        # The higher side, so that a filter's slope is no peak.
        floor = np.max([np.median(power[:, side], axis=1) for side in sides if side.any()], axis=0)
        heights[line] = 10 * np.log10(power[:, apart <= width].max(axis=1) / floor)
    return heights
