"""Picard: L-BFGS that starts each two-loop recursion from the approximate Hessian."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.criterion import Point
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.settings import Settings
from picard_core.solvers.base import (
    Solver,
    Steps,
    lambda_min_setting,
    ls_tries_setting,
    memory_setting,
)
from picard_core.solvers.descent import Direction, Memory, descend


@dataclass(frozen=True)
class PicardSettings(Settings):
    m: int = memory_setting()
    lambda_min: float = lambda_min_setting()
    ls_tries: int = ls_tries_setting()


def two_loops(G: Array, memory: Memory, solve: Callable[[Array], Array]) -> Array:
    """Algorithm 3. `solve` applies the inverse of the first guess at the Hessian."""
    q, weights = -G, []
    for s, y, rho in reversed(memory.pairs):
        weights.append(rho * inner(s, q))
        q -= weights[-1] * y
    r = solve(q)
    for s, y, rho in memory.pairs:
        r += (weights.pop() - rho * inner(y, r)) * s
    return r


def picard(
    objective: Objective,
    W: Array,
    settings: PicardSettings,
    rng: np.random.Generator,
    depth: Depth = Depth.H2,
) -> Steps:
    def rule(point: Point, memory: Memory) -> Direction:
        H = objective.criterion.preconditioner(point, settings.lambda_min)
        return Direction(two_loops(point.G, memory, H.solve), H.n_regularised)

    return descend(objective, W, rule, depth, settings.ls_tries, settings.m)


PICARD = Solver(
    "picard",
    "Picard H2",
    "L-BFGS preconditioned by the H2 approximation: the paper's method.",
    PicardSettings,
    picard,
    uses_hessian=True,
)
PICARD_H1 = Solver(
    "picard-h1",
    "Picard H1",
    "Picard with the cheaper and cruder H1 approximation.",
    PicardSettings,
    partial(picard, depth=Depth.GRADIENT),
    uses_hessian=True,
)
