"""Extended Picard: each source takes a super- or a sub-Gaussian density, whichever is stable."""

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.criterion import Criterion, Point, peakedness
from picard_core.hessian import BlockHessian, Preconditioner
from picard_core.kernels.base import Moments
from picard_core.solvers.base import Solver
from picard_core.solvers.picard import PicardSettings, picard, picard_from


class ExtendedLikelihood(Criterion):
    """The densities y^2 / 2 + log cosh y and y^2 / 2 - log cosh y."""

    name = "Extended likelihood"
    a = 1.0

    def signs(self, W: Array, moments: Moments) -> Array:
        return np.where(peakedness(W, moments) < 0, -1.0, 1.0)

    def loss(self, W: Array, moments: Moments, signs: Array) -> float:
        return super().loss(W, moments, signs) + inner(W, W) / 2

    def gradient(self, W: Array, moments: Moments, signs: Array) -> Array:
        return signs[:, None] * moments.psi_y + W @ W.T - np.eye(len(W))

    def preconditioner(self, point: Point, lambda_min: float) -> Preconditioner:
        a = point.signs[:, None] * point.moments.h_ij + np.vecdot(point.W, point.W)
        return BlockHessian(a).regularised(lambda_min)

    def log_density(self, y: Array, sign: float) -> Array:
        return sign * super().log_density(y, sign) - y**2 / 2


EXTENDED = ExtendedLikelihood()

PICARD_EXTENDED = Solver(
    "picard-extended",
    "Extended Picard",
    "Picard that also separates sub-Gaussian sources, such as line noise.",
    PicardSettings,
    picard,
    uses_hessian=True,
    criterion=EXTENDED,
    last_stage=picard_from,
)
