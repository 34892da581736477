"""The paper's three simulations, and the classic mixture of waveforms."""

from dataclasses import replace

import numpy as np

from data_loaders.dataset import Array
from data_loaders.tables.dataset import TableDataset


def mixture(name: str, sources: Array, rng: np.random.Generator) -> TableDataset:
    mixing = rng.standard_normal((len(sources), len(sources)))
    return TableDataset(
        name=name,
        notes=[f"Simulated: {len(sources)} known sources, mixed by a random Gaussian matrix."],
        signals=mixing @ sources,
        signal_names=[f"x{index}" for index in range(len(sources))],
        true_sources=sources,
        true_mixing=mixing,
    )


def experiment_a(name: str, rng: np.random.Generator) -> TableDataset:
    return mixture(name, rng.laplace(size=(50, 10_000)), rng)


def experiment_b(name: str, rng: np.random.Generator) -> TableDataset:
    size = (5, 10_000)
    # Under the density exp(-|x|^3), |x|^3 follows a gamma law of shape 1/3.
    sub_gaussian = rng.choice([-1.0, 1.0], size) * np.cbrt(rng.gamma(1 / 3, size=size))
    sources = np.vstack([rng.laplace(size=size), rng.standard_normal(size), sub_gaussian])
    return mixture(name, sources, rng)


def experiment_c(name: str, rng: np.random.Generator) -> TableDataset:
    size = (40, 5_000)
    is_wide = rng.random(size) < np.linspace(0.5, 1, size[0])[:, None]
    return mixture(name, rng.standard_normal(size) * np.where(is_wide, 1.0, 0.1), rng)


def waveforms(name: str, rng: np.random.Generator) -> TableDataset:
    rate = 250.0
    t = np.arange(2000) / rate
    sine = np.sqrt(2) * np.sin(2 * np.pi * 1.125 * t)
    square = np.where(0.75 * t % 1 < 0.5, 1.0, -1.0)
    sawtooth = np.sqrt(12) * (1.625 * t % 1 - 0.5)
    sources = np.array([sine, square, sawtooth]) + 0.05 * rng.standard_normal((3, len(t)))
    return replace(mixture(name, sources, rng), sample_rate=rate)
