"""Plain L-BFGS: Picard with a multiple of the identity for a preconditioner."""

from dataclasses import dataclass

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.criterion import Point
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.settings import Settings
from picard_core.solvers.base import Solver, Steps, ls_tries_setting, memory_setting
from picard_core.solvers.descent import Direction, Memory, descend
from picard_core.solvers.picard import two_loops


@dataclass(frozen=True)
class LbfgsSettings(Settings):
    m: int = memory_setting()
    ls_tries: int = ls_tries_setting()


def _direction(point: Point, memory: Memory) -> Direction:
    scale = 1.0
    if memory.pairs:  # the inverse curvature along the latest step
        _, y, rho = memory.pairs[-1]
        scale = 1 / (rho * inner(y, y))
    return Direction(two_loops(point.G, memory, lambda q: scale * q))


def lbfgs(
    objective: Objective, W: Array, settings: LbfgsSettings, rng: np.random.Generator
) -> Steps:
    return descend(objective, W, _direction, Depth.GRADIENT, settings.ls_tries, settings.m)


LBFGS = Solver(
    "lbfgs",
    "L-BFGS",
    "Learns the curvature from past steps alone, with no preconditioner.",
    LbfgsSettings,
    lbfgs,
    uses_hessian=False,
)
