"""A simulated EEG with known sources."""

import mne
import numpy as np

from data_loaders.dataset import Array
from data_loaders.eeg.channels import make_montage
from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.head.sources import CAP
from data_loaders.eeg.montages import positions
from data_loaders.eeg.recording import Recording

_RATE, _SECONDS = 128.0, 300


def simulated_eeg(name: str, rng: np.random.Generator) -> EegDataset:
    info = mne.create_info(list(CAP), _RATE, "eeg")
    info.set_montage(make_montage("colin27_1020"))
    electrodes = positions(info)
    at = dict(zip(info.ch_names, electrodes, strict=True))
    centre = np.array([0.0, 0.015, 0.045])
    time = np.arange(int(_RATE * _SECONDS)) / _RATE

    def dipole_under(site: Array, depth: float, tilt: float = 0.0) -> Array:
        outward = (site - centre) / np.linalg.norm(site - centre)
        offsets = electrodes - (site - depth * outward)
        moment = outward + tilt * rng.standard_normal(3)
        potential = offsets @ moment / np.linalg.norm(offsets, axis=1) ** 3
        return np.asarray(potential / np.abs(potential).max())

    blink_map = np.exp(-np.linalg.norm(electrodes - at["Fpz"], axis=1) / 0.06)
    heart_map = (electrodes - centre) @ np.array([9.0, 2.0, -4.0])
    blinks = _pulses(time, rng.uniform(2, 9, _SECONDS), width=0.07)
    beats = _pulses(time, rng.normal(0.85, 0.03, 2 * _SECONDS), width=0.014)
    named = [
        (blink_map, 250 * blinks),
        (heart_map, 45 * (beats - 0.3 * np.roll(beats, 4))),
        (dipole_under(at["Oz"], 0.05), 16 * _rhythm(time, 10.0, rng)),
        (dipole_under(at["C3"], 0.04), 9 * _rhythm(time, 11.5, rng)),
    ]
    sites = [label for label in info.ch_names if label not in ("Fpz", "T8", "Oz", "C3")]
    maps = [pattern for pattern, _ in named] + [dipole_under(at[s], 0.035, 0.3) for s in sites]
    sources = np.vstack([*(signal for _, signal in named), 6 * _background(len(sites), time, rng)])
    mixing = 1e-6 * np.column_stack(maps)
    return EegDataset(
        name=name,
        notes=["Simulated: blinks, a heartbeat, two alpha rhythms and 28 background sources."],
        recording=Recording(info, mixing @ sources),
        true_sources=sources,
        true_mixing=mixing,
    )


def _shaped_noise(gain: Array, n_rows: int, rng: np.random.Generator) -> Array:
    shape = (n_rows, len(gain))
    noise = np.fft.irfft(gain * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)))
    return np.asarray(noise / noise.std(axis=1, keepdims=True))


def _frequencies(time: Array) -> Array:
    return np.asarray(np.fft.rfftfreq(len(time), 1 / _RATE), dtype=np.float64)


def _slow_noise(n_rows: int, time: Array, rng: np.random.Generator) -> Array:
    return _shaped_noise(np.exp(-((_frequencies(time) / 0.4) ** 2)), n_rows, rng)


def _pulses(time: Array, intervals: Array, width: float) -> Array:
    onsets = np.cumsum(intervals)
    nearest = np.searchsorted((onsets[1:] + onsets[:-1]) / 2, time)
    return np.asarray(np.exp(-(((time - onsets[nearest]) / width) ** 2) / 2))


def _rhythm(time: Array, frequency: float, rng: np.random.Generator) -> Array:
    band = np.exp(-(((_frequencies(time) - frequency) / 0.8) ** 2))
    return np.asarray(_shaped_noise(band, 1, rng) * np.exp(0.5 * _slow_noise(1, time, rng)))[0]


def _background(n_sources: int, time: Array, rng: np.random.Generator) -> Array:
    """Pink noise whose loudness rises and falls in groups, which makes the sources dependent."""
    pink = _shaped_noise(1 / np.sqrt(1 + _frequencies(time)), n_sources, rng)
    shared = _slow_noise(4, time, rng)[np.arange(n_sources) % 4]
    own = _slow_noise(n_sources, time, rng)
    return np.asarray(pink * np.exp(0.25 * shared + 0.05 * own))
