"""Adaptive Picard: every source has the density that suits it best at the current W.

The densities are solved for at each point, so the loss depends on W alone and Picard's memory
stays valid. This method is the project's own: see docs/adaptive.md.
"""

from dataclasses import dataclass

import numpy as np

from picard_core.arrays import Array
from picard_core.criterion import Criterion, Point
from picard_core.densities import C, Densities, learn
from picard_core.hessian import BlockHessian, Preconditioner
from picard_core.kernels.base import Depth, Kernel, Moments, Precision
from picard_core.objective import Objective
from picard_core.solvers.base import (
    Solver,
    Steps,
    coarse_start_setting,
    h2_every_setting,
)
from picard_core.solvers.picard import PicardSettings, picard, picard_from
from picard_core.solvers.picard_extended import EXTENDED
from picard_core.solvers.stages import preliminary, strides

_HANDOVER_TOL, _MOST_STEPS_BEFORE = 1e-2, 30


@dataclass(frozen=True, eq=False)
class LearnedMoments(Moments):
    densities: Densities


class AdaptiveLikelihood(Criterion):
    """The likelihood with the densities profiled out. Each row of W keeps its length."""

    name = "Adaptive likelihood"
    a = 1 / C

    def products(self, depth: Depth) -> int:
        return depth + (depth > Depth.LOSS)  # the scores are known only after a first sweep

    def measure(
        self, kernel: Kernel, W: Array, depth: Depth, precision: Precision, near: Moments | None
    ) -> Moments:
        outline = kernel.outline(W, self.a, precision)
        densities, phi = learn(outline, kernel.n_samples, self.densities(near) if near else None)
        if depth == Depth.LOSS:
            return LearnedMoments(depth, phi, W, phi, phi, W, densities)
        scores = kernel.score_moments(W, self.a, *densities.polynomials(), depth, precision)
        return LearnedMoments(
            depth, phi, scores.psi_y, scores.h_i, scores.h_ii, scores.h_ij, densities
        )

    def densities(self, moments: Moments) -> Densities | None:
        return moments.densities if isinstance(moments, LearnedMoments) else None

    def roughness(self, W: Array, moments: Moments) -> tuple[float, float]:
        # A sharp density has large coefficients that nearly cancel, and a steep score.
        learned = self.densities(moments)
        size = np.abs(learned.coefficients).sum(axis=1).max() if learned else 0
        steepness = moments.h_i.max() * np.vecdot(W, W).max()
        return max(1.0, float(size)), max(1.0, float(steepness))

    def stability(self, point: Point) -> None:
        return None

    def gradient(self, W: Array, moments: Moments, signs: Array) -> Array:
        G, covariance = super().gradient(W, moments, signs), W @ W.T
        return G - (G.diagonal() / covariance.diagonal())[:, None] * covariance

    def move(self, W: Array, step: Array) -> Array:
        moved = W + step @ W
        return np.asarray(moved * np.sqrt(np.vecdot(W, W) / np.vecdot(moved, moved))[:, None])

    def preconditioner(self, point: Point, lambda_min: float) -> Preconditioner:
        a = point.moments.h_ij.copy()
        np.fill_diagonal(a, 1)  # no step changes a scale
        return BlockHessian(a).regularised(lambda_min)


@dataclass(frozen=True)
class AdaptiveSettings(PicardSettings):
    h2_every: int = h2_every_setting(3)
    coarse_start: bool = coarse_start_setting(True)


def picard_adaptive(
    objective: Objective, W: Array, settings: AdaptiveSettings, rng: np.random.Generator
) -> Steps:
    # Learned densities would settle on a mixture of flat sources, so fixed ones part those first.
    stride = max(strides(objective), default=1) if settings.coarse_start else 1
    with objective.instead(criterion=EXTENDED, stride=stride):
        start = picard_from(objective, W, settings, rng)
        W = yield from preliminary(start, _HANDOVER_TOL, _MOST_STEPS_BEFORE, stride)
    W = W / (1.25 * objective.magnitudes(W))[:, None]
    return (yield from picard(objective, W, settings, rng))


PICARD_ADAPTIVE = Solver(
    "picard-adaptive",
    "Adaptive Picard",
    "Learns each source's density as it goes: peaked, flat, skewed or with several modes.",
    AdaptiveSettings,
    picard_adaptive,
    uses_hessian=True,
    criterion=AdaptiveLikelihood(),
    last_stage=picard_from,
)
