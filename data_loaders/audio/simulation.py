"""Three synthetic sounds. Notes that swell and die away make each one super-Gaussian."""

import numpy as np

from data_loaders.audio.dataset import AudioDataset, Sound
from data_loaders.dataset import Array

_RATE, _SECONDS, _BEAT = 16_000, 6.0, 0.3
_PENTATONIC = 261.63 * 2 ** (np.array([0, 2, 4, 7, 9, 12, 14, 16]) / 12)


def cocktail_party(name: str, rng: np.random.Generator) -> AudioDataset:
    voices = {"Music box": _music_box(rng), "Bird": _bird(rng), "Drums": _drums(rng)}
    return AudioDataset(
        name=name,
        notes=["Simulated: a music box, a bird and drums."],
        sounds=[Sound(voice, _played(notes)[None], _RATE) for voice, notes in voices.items()],
        seed=int(rng.integers(2**32)),
    )


def _played(notes: list[tuple[float, Array]]) -> Array:
    track = np.zeros(int(_SECONDS * _RATE))
    for onset, note in notes:
        span = track[int(onset * _RATE) :][: len(note)]
        span += note[: len(span)]
    track *= np.minimum(1, np.arange(len(track))[::-1] / (0.1 * _RATE))  # no click at the end
    return 0.8 * track / np.abs(track).max()


def _clock(seconds: float) -> Array:
    return np.arange(int(seconds * _RATE)) / _RATE


def _struck(t: Array, decay: float) -> Array:
    return (1 - np.exp(-t / 0.002)) * np.exp(-t / decay)


def _music_box(rng: np.random.Generator) -> list[tuple[float, Array]]:
    t, notes, degree = _clock(1.2), [], 2
    for beat in range(int(_SECONDS / _BEAT) - 1):
        if beat % 8 == 7:  # a rest ends each phrase
            continue
        degree = abs(degree + rng.choice([-2, -1, 1, 2]))
        degree = min(degree, 2 * (len(_PENTATONIC) - 1) - degree)
        phase = 2 * np.pi * _PENTATONIC[degree] * t
        partials = [np.sin(k * phase) * _struck(t, 0.13 / k) / k**1.5 for k in (1, 2, 3, 4)]
        notes.append((0.05 + beat * _BEAT, rng.uniform(0.6, 1) * np.sum(partials, axis=0)))
    return notes


def _bird(rng: np.random.Generator) -> list[tuple[float, Array]]:
    notes = []
    for call in np.arange(0.2, _SECONDS - 0.6, 0.95):
        length, pitch = rng.uniform(0.08, 0.14), rng.uniform(1700, 2300)
        t = _clock(length)
        glide = pitch + rng.choice([-500, 700]) * t / length + 60 * np.sin(2 * np.pi * 35 * t)
        chirp = np.sin(2 * np.pi * np.cumsum(glide) / _RATE) * np.sin(np.pi * t / length) ** 2
        notes += [(call + 1.3 * length * n, 0.9**n * chirp) for n in range(rng.integers(3, 5))]
    return notes


def _drums(rng: np.random.Generator) -> list[tuple[float, Array]]:
    t, notes = _clock(0.5), []
    for beat in range(int(_SECONDS / _BEAT) - 1):
        pitch = (120, 190, 150, 190)[beat % 4] * (1 + 0.5 * np.exp(-t / 0.02))
        skin = np.sin(2 * np.pi * np.cumsum(pitch) / _RATE) * _struck(t, 0.07)
        brush = 0.15 * rng.standard_normal(len(t)) * _struck(t, 0.025)
        notes.append((0.2 + beat * _BEAT, (1.0 if beat % 2 == 0 else 0.55) * skin + brush))
    return notes
