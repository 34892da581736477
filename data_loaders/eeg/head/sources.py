"""What is in the head, and what it does in time. Nothing here needs MNE."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from data_loaders.problem import Array

RATE, SECONDS = 250.0, 160
MAPS_FILE = Path(__file__).with_name("maps.csv")
_CAP = (
    "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
    "CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO3 POz PO4 O1 Oz O2"
)
CAP = tuple(_CAP.split())
_TIME = np.arange(int(RATE * SECONDS)) / RATE
_HZ = np.arange(len(_TIME) // 2 + 1) / SECONDS


class Sitting:
    """One sitting at an oddball task: its stimuli, and the signals that can arise in it."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.onsets = np.round(self._times(1.2, 1.8) * RATE) / RATE
        self.is_target = rng.permutation(len(self.onsets)) < 0.3 * len(self.onsets)
        self._moods = [self._slow() for _ in range(4)]

    def _times(self, shortest: float, longest: float) -> Array:
        times = 0.5 + np.cumsum(self.rng.uniform(shortest, longest, int(SECONDS / shortest)))
        return times[times < SECONDS - 1.5]

    def _noise(self, gain: Array) -> Array:
        real, imaginary = self.rng.standard_normal((2, len(gain)))
        noise = np.fft.irfft(gain * (real + 1j * imaginary))
        return np.asarray(noise / noise.std())

    def _slow(self, hz: float = 0.6) -> Array:
        return self._noise(np.exp(-((_HZ / hz) ** 2)))

    def _waves(self, times: Array, shape: Callable[[Array], Array], spread: float) -> Array:
        """A wave of this shape, within a second of each time, and each of its own size."""
        signal = np.zeros_like(_TIME)
        sizes = np.exp(spread * self.rng.standard_normal(len(times)))
        for time, size in zip(times, sizes, strict=True):
            near = slice(max(0, int((time - 1) * RATE)), int((time + 1) * RATE))
            signal[near] += size * shape(_TIME[near] - time)
        return signal

    def ongoing(self, hz: float, strength: float, mood: int) -> Array:
        """Pink noise with a rhythm. As in real EEG, neighbours wax and wane partly together."""
        pink = 1 / np.sqrt(1 + _HZ + (_HZ / 8) ** 2)
        gain = pink * (1 + strength * np.exp(-(((_HZ - hz) / (0.12 * hz)) ** 2)))
        signal = self._noise(gain) * np.exp(0.35 * self._moods[mood] + 0.5 * self._slow())
        return np.asarray(signal / signal.std())

    def linked(self, rows: Array) -> Array:
        """A region's sources damp each other a little, and twice they all fire together.

        That is the dependence which the Hessian approximations ignore, and which parts the solvers
        on real EEG. Here its two halves pull ICA's optimum opposite ways, so it stays at the truth.
        """
        times = self.rng.uniform(2, SECONDS / 2 - 2, 2) + np.array([0, SECONDS / 2])

        def burst(t: Array) -> Array:
            return np.asarray(_bump(t, 0, 0.05) * np.sin(2 * np.pi * 10 * t))

        bursts = np.array([self._waves(times, burst, 0.1) for _ in rows])
        return np.asarray(rows - 0.18 * rows.mean(axis=0) + 14 * bursts)

    def visual_response(self) -> Array:
        def wave(t: Array) -> Array:
            return 0.6 * _bump(t, 0.1, 0.016) - _bump(t, 0.17, 0.022)

        return self._waves(self.onsets, wave, 0.25) + 0.25 * self.ongoing(10, 1, 0)

    def target_response(self) -> Array:
        evoked = self._waves(self.onsets[self.is_target], lambda t: _bump(t, 0.36, 0.06), 0.25)
        return evoked + 0.2 * self.ongoing(9, 1, 1)

    def blinks(self) -> Array:
        """Many follow a target, as people's do, so that averaging does not remove them."""
        targets = self.onsets[self.is_target]
        after = targets[self.rng.random(len(targets)) < 0.5]
        times = np.append(after + self.rng.uniform(0.55, 0.75, len(after)), self._times(4, 12))
        times = np.sort(times)
        times = times[np.diff(times, prepend=-1) > 0.5]
        lids = self._waves(times, lambda t: _bump(t, 0, np.where(t < 0, 0.045, 0.08)), 0.15)
        return lids + 0.01 * self._noise(1 / (1 + _HZ))

    def glances(self) -> Array:
        gaze = np.zeros_like(_TIME)
        for time in self._times(3, 8):
            side = self.rng.choice([-1, 1]) * self.rng.uniform(0.5, 1)
            back = time + self.rng.uniform(0.3, 1.2)
            gaze += side / 2 * (np.tanh((_TIME - time) / 0.015) - np.tanh((_TIME - back) / 0.015))
        return gaze + 0.02 * self._noise(1 / (1 + _HZ))

    def heart(self) -> Array:
        def beat(t: Array) -> Array:
            qrs = _bump(t, 0, 0.011) - 0.15 * _bump(t, -0.03, 0.01) - 0.3 * _bump(t, 0.03, 0.011)
            return 0.08 * _bump(t, -0.17, 0.025) + qrs + 0.22 * _bump(t, 0.26, 0.045)

        return self._waves(self._times(0.8, 0.92), beat, 0.04) + 0.02 * self._noise(_HZ**0)

    def muscle(self) -> Array:
        tension = 0.06 + 1 / (1 + np.exp(-8 * (self._slow(0.4) - 1.5)))
        return np.asarray(tension * self._noise(_HZ**2 / (25**2 + _HZ**2) / np.hypot(1, _HZ / 90)))

    def mains(self) -> Array:
        phase = 2 * np.pi * 50 * _TIME + self._slow(0.05)
        return np.asarray((1 + 0.1 * self._slow(0.1)) * np.sin(phase) + 0.1 * self._noise(_HZ**0))

    def pops(self) -> Array:
        def jump(t: Array) -> Array:
            return np.where(t >= 0, np.exp(-abs(t) / 0.08), 0)

        jumps = self._waves(self._times(10, 25), jump, 0.3)
        return jumps + 0.02 * self._noise(1 / np.sqrt(1 + _HZ))


def _bump(time: Array, centre: float, width: float | Array) -> Array:
    return np.asarray(np.exp(-(((time - centre) / width) ** 2) / 2))


@dataclass(frozen=True)
class SimulatedSource:
    name: str
    label: str  # one of ICLabel's
    microvolts: float  # at the electrode that sees it best, when its signal is 1
    signal: Callable[[Sitting], Array]
    under: str = ""  # for the brain's: the electrode above its dipole


def _rhythm(
    name: str, under: str, size: float, hz: float, strength: float, mood: int
) -> SimulatedSource:
    signal = partial(Sitting.ongoing, hz=hz, strength=strength, mood=mood)
    return SimulatedSource(f"{name} under {under}", "brain", size, signal, under)


_REGIONS = (
    ("P7", "P3", "P8", "PO3", "PO4", "O1"),
    ("CP5", "CP1", "CP2", "CP6", "Cz", "FC6"),
    ("FC5", "FC1", "FC2", "Fpz", "F7", "F3", "F4"),
)
SOURCES = (
    SimulatedSource("blinks", "eye blink", 180, Sitting.blinks),
    SimulatedSource("side glances", "eye blink", 70, Sitting.glances),
    SimulatedSource("heartbeat", "heart beat", 35, Sitting.heart),
    SimulatedSource("left jaw muscle", "muscle artifact", 25, Sitting.muscle),
    SimulatedSource("right jaw muscle", "muscle artifact", 18, Sitting.muscle),
    SimulatedSource("mains hum at 50 Hz", "line noise", 8, Sitting.mains),
    SimulatedSource("loose electrode P4", "channel noise", 80, Sitting.pops),
    SimulatedSource("visual response under O2", "brain", 18, Sitting.visual_response, "O2"),
    SimulatedSource("response to targets under Pz", "brain", 22, Sitting.target_response, "Pz"),
    _rhythm("alpha rhythm", "POz", 14, 10, 8, 0),
    _rhythm("mu rhythm", "C3", 9, 11.5, 6, 1),
    _rhythm("mu rhythm", "C4", 8, 11, 6, 2),
    _rhythm("theta rhythm", "Fz", 8, 6, 4, 3),
    *(
        _rhythm("background", site, 4, 10 - mood / 3, 2, mood)
        for mood, sites in enumerate(_REGIONS)
        for site in sites
    ),
)


def mixing() -> Array:
    """(electrodes, sources), in volts. `anatomy.py` computes the file."""
    return np.loadtxt(MAPS_FILE, delimiter=",").T * [1e-6 * each.microvolts for each in SOURCES]


def signals(sitting: Sitting) -> Array:
    rows = np.array([each.signal(sitting) for each in SOURCES])
    for sites in _REGIONS:
        members = [row for row, each in enumerate(SOURCES) if each.under in sites]
        rows[members] = sitting.linked(rows[members])
    return rows
