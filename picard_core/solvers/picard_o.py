"""Picard-O: Picard among rotations, so that the sources stay exactly uncorrelated."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import expm

from picard_core.arrays import Array
from picard_core.criterion import Point, peakedness
from picard_core.hessian import Preconditioner
from picard_core.kernels.base import Depth, Moments
from picard_core.solvers.base import Solver
from picard_core.solvers.picard import PicardSettings, picard, picard_from
from picard_core.solvers.picard_extended import ExtendedLikelihood


@dataclass(frozen=True, eq=False)
class PlaneCurvatures:
    """Among rotations the approximate Hessian is diagonal: one value for each pair of sources."""

    h: Array
    n_regularised: int

    def solve(self, G: Array) -> Array:
        return G / self.h


class OrthogonalContrast(ExtendedLikelihood):
    """The extended likelihood, whose determinant and quadratic terms no rotation changes."""

    name = "Orthogonal contrast"

    def loss(self, W: Array, moments: Moments, signs: Array) -> float:
        return float(signs @ moments.phi)

    def gradient(self, W: Array, moments: Moments, signs: Array) -> Array:
        G = signs[:, None] * moments.psi_y
        return (G - G.T) / 2

    def move(self, W: Array, step: Array) -> Array:
        return expm(step) @ W

    def preconditioner(self, point: Point, lambda_min: float) -> Preconditioner:
        kappa = np.abs(peakedness(point.W, point.moments))
        h = (kappa[:, None] + kappa) / 2
        n_low = np.count_nonzero(h < lambda_min) - np.count_nonzero(kappa < lambda_min)
        return PlaneCurvatures(np.maximum(h, lambda_min), int(n_low) // 2)


ORTHOGONAL = OrthogonalContrast()

PICARD_O = Solver(
    "picard-o",
    "Picard-O",
    "Keeps the sources uncorrelated. It solves FastICA's problem, in fewer steps on real data.",
    PicardSettings,
    partial(picard, depth=Depth.GRADIENT),
    uses_hessian=True,
    criterion=ORTHOGONAL,
    last_stage=partial(picard_from, depth=Depth.GRADIENT),
)
