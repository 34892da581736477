"""Picard: L-BFGS that starts each two-loop recursion from the approximate Hessian."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.criterion import Criterion, Point
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.settings import Settings
from picard_core.solvers.base import (
    Solver,
    Steps,
    coarse_start_setting,
    h2_every_setting,
    lambda_min_setting,
    ls_tries_setting,
    memory_setting,
)
from picard_core.solvers.descent import Direction, Memory, descend
from picard_core.solvers.stages import coarse_to_fine

_FLATTEST = 1e-6  # a floor for E[psi'], which H1 is divided by


@dataclass(frozen=True)
class PicardSettings(Settings):
    m: int = memory_setting()
    lambda_min: float = lambda_min_setting()
    ls_tries: int = ls_tries_setting()
    h2_every: int = h2_every_setting()
    coarse_start: bool = coarse_start_setting()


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


class PicardRule:
    """The direction. Between two points with H2, H1 times their last ratio stands in for it."""

    def __init__(self, criterion: Criterion, settings: PicardSettings, depth: Depth) -> None:
        self._criterion, self._settings = criterion, settings
        self._depths = cycle([Depth.GRADIENT] * (settings.h2_every - 1) + [depth])
        self._ratio: Array | None = None

    def __call__(self, point: Point, memory: Memory) -> Direction:
        if self._settings.h2_every > 1:
            point = self._with_h2(point)
        H = self._criterion.preconditioner(point, self._settings.lambda_min)
        p = two_loops(point.G, memory, H.solve)
        return Direction(p, H.n_regularised, depth=next(self._depths))

    def _with_h2(self, point: Point) -> Point:
        moments = point.moments
        h1 = np.outer(np.maximum(moments.h_i, _FLATTEST), np.vecdot(point.W, point.W))
        if moments.depth == Depth.H2:
            self._ratio = moments.h_ij / h1
        elif self._ratio is not None:
            h_ij = self._ratio * h1
            np.fill_diagonal(h_ij, moments.h_ii)
            return replace(point, moments=replace(moments, depth=Depth.H2, h_ij=h_ij))
        return point


def picard_from(
    objective: Objective,
    W: Array,
    settings: PicardSettings,
    rng: np.random.Generator,
    depth: Depth = Depth.H2,
) -> Steps:
    rule = PicardRule(objective.criterion, settings, depth)
    return descend(objective, W, rule, depth, settings.ls_tries, settings.m)


def picard(
    objective: Objective,
    W: Array,
    settings: PicardSettings,
    rng: np.random.Generator,
    depth: Depth = Depth.H2,
) -> Steps:
    descent = partial(picard_from, objective, settings=settings, rng=rng, depth=depth)
    if settings.coarse_start:
        W = yield from coarse_to_fine(objective, W, descent)
    return (yield from descent(W))


PICARD = Solver(
    "picard",
    "Picard H2",
    "L-BFGS preconditioned by the H2 approximation: the paper's method.",
    PicardSettings,
    picard,
    uses_hessian=True,
    last_stage=picard_from,
)
PICARD_H1 = Solver(
    "picard-h1",
    "Picard H1",
    "Picard with the cheaper and cruder H1 approximation.",
    PicardSettings,
    partial(picard, depth=Depth.GRADIENT),
    uses_hessian=True,
    last_stage=partial(picard_from, depth=Depth.GRADIENT),
)
