"""Symmetric FastICA. Its fixed points are where Picard-O's gradient vanishes."""

import numpy as np

from picard_core.arrays import Array
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.result import Status
from picard_core.settings import Settings
from picard_core.solvers.base import Solver, Step, Steps
from picard_core.solvers.picard_o import ORTHOGONAL

_ROUNDING = 1e-14


def fastica(objective: Objective, W: Array, settings: Settings, rng: np.random.Generator) -> Steps:
    point = objective.evaluate(W, Depth.GRADIENT)
    yield Step(point)
    while True:
        # The signs only keep each row from flipping at every iteration.
        update = point.signs[:, None] * (np.diag(point.moments.h_i) - point.moments.psi_y)
        U, _, Vt = np.linalg.svd(update @ point.W)
        previous, point = point, objective.evaluate(U @ Vt, Depth.GRADIENT)
        if previous.gradient_norm <= point.gradient_norm < _ROUNDING:
            return Status.stalled
        yield Step(point, step_length=1.0, tries=1)


FASTICA = Solver(
    "fastica",
    "FastICA",
    "The classic fixed point. It has no line search, so it can circle without converging.",
    Settings,
    fastica,
    uses_hessian=False,
    criterion=ORTHOGONAL,
)
