"""Time-frequency Picard: each source is Gaussian, with a variance of its own in each tile.

The loss is Pham's criterion of joint diagonalisation, which Pham and Cardoso applied to
time-frequency tiles. See docs/time-frequency.md.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.criterion import Criterion, Point
from picard_core.kernels.base import Depth, Kernel, Moments, Precision
from picard_core.kernels.tiling import TileMoments, Tiles
from picard_core.objective import Objective
from picard_core.settings import Settings
from picard_core.solvers.base import (
    Solver,
    Steps,
    lambda_min_setting,
    ls_tries_setting,
    memory_setting,
)
from picard_core.solvers.picard import PicardSettings, picard_from
from picard_core.time_structure import find_alike_pairs


class TimeFrequencyLikelihood(Criterion):
    """It does not depend on the sources' scales, so each keeps its variance."""

    name = "Time-frequency likelihood"
    uses_time = True

    def prepared(self, kernel: Kernel) -> Criterion:
        return TiledLikelihood(kernel.tiles(), kernel.n_components, kernel.n_samples)

    def stability(self, point: Point) -> None:
        return None

    def gradient(self, W: Array, moments: Moments, signs: Array) -> Array:
        return moments.psi_y - np.diag(moments.psi_y.diagonal())

    def move(self, W: Array, step: Array) -> Array:
        moved = W + step @ W
        return np.asarray(moved * np.sqrt(np.vecdot(W, W) / np.vecdot(moved, moved))[:, None])


class TiledLikelihood(TimeFrequencyLikelihood):
    """On one recording's tiles. Its work is counted in multiply-adds, over those of N x N x T."""

    def __init__(self, tiles: Tiles, n_components: int, n_samples: int) -> None:
        self.tiles, N = tiles, n_components
        self._product = len(tiles.weights) * (N + 1) / 2 / n_samples
        longest = max(each.length for block in tiles.tiling.blocks for each in block)
        kept = tiles.tiling.upper_edges[-1]
        # Two transforms, and half a product each for the tiles and the strips.
        self.setup_products = (1 + kept) * math.log2(longest) / N + kept * (N + 1) / N

    def products(self, depth: Depth) -> float:
        return self._product * min(depth, Depth.GRADIENT)  # H2 comes with the variances

    def measure(
        self, kernel: Kernel, W: Array, depth: Depth, precision: Precision, near: Moments | None
    ) -> Moments:
        return self.tiles.moments(W, depth, precision)

    def alike_in_time(self, point: Point) -> NDArray[np.bool_]:
        assert isinstance(point.moments, TileMoments)
        return np.asarray(find_alike_pairs(self.tiles, point.moments.variances).any(axis=1))

    def roughness(self, W: Array, moments: Moments) -> tuple[float, float]:
        # A source that is quiet in a loud tile has a variance whose terms nearly cancel.
        assert isinstance(moments, TileMoments)
        ratios = (self.tiles.weights * self.tiles.powers) @ (np.vecdot(W, W) / moments.variances)
        return max(1.0, float(ratios.mean())), max(1.0, float(ratios.max()))


@dataclass(frozen=True)
class TimeFrequencySettings(Settings):
    m: int = memory_setting()
    lambda_min: float = lambda_min_setting()
    ls_tries: int = ls_tries_setting()


def picard_tf(
    objective: Objective, W: Array, settings: TimeFrequencySettings, rng: np.random.Generator
) -> Steps:
    return picard_from(objective, W, PicardSettings(**vars(settings)), rng)


PICARD_TF = Solver(
    "picard-tf",
    "Time-frequency Picard",
    "Tells sources apart by their spectra and by when they are loud. For data in time order.",
    TimeFrequencySettings,
    picard_tf,
    uses_hessian=True,
    criterion=TimeFrequencyLikelihood(),
)
