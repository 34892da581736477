"""Judging a step, and backtracking."""

import math
from dataclasses import dataclass

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.criterion import Point
from picard_core.kernels.base import Depth
from picard_core.objective import Objective

_SMALLEST_STEP = 4 * float(np.finfo(np.float64).eps)


@dataclass(frozen=True)
class Search:
    point: Point | None  # None: no step length lowered the loss
    step_length: float
    tries: int


def try_step(
    objective: Objective, origin: Point, step: Array, depth: Depth, *, hopeful: bool
) -> tuple[Point | None, float]:
    """Return the point reached, or None if it is no better, and the change in loss.

    A `hopeful` step is evaluated in full at once. Any other must first pass on its loss alone,
    which is a third of the cost.
    """
    if not np.abs(step).max() > _SMALLEST_STEP:
        return None, math.inf
    criterion, signs = objective.criterion, origin.signs
    W = criterion.move(origin.W, step)
    if not hopeful:
        change = objective.loss(W, signs) - origin.loss
        if not (math.isfinite(change) and change < origin.rounding):
            return None, change
    point = objective.evaluate(W, depth)
    # The step is judged by the densities that it started with.
    switched = not np.array_equal(point.signs, signs)
    change = (criterion.loss(W, point.moments, signs) if switched else point.loss) - origin.loss
    if abs(change) < origin.rounding:
        # The losses differ by noise. The slopes at both ends are still accurate: integrate them.
        G = criterion.gradient(W, point.moments, signs) if switched else point.G
        change = inner(origin.G + G, step) / 2
    return (point if math.isfinite(change) and change < 0 else None), change


def backtrack(
    objective: Objective,
    origin: Point,
    direction: Array,
    most_tries: int,
    depth: Depth,
    *,
    hopeful: bool = True,
) -> Search:
    """Halve the step from 1 until the loss falls. `hopeful`: the first try is likely to pass."""
    if not inner(origin.G, direction) < 0:
        return Search(None, 0.0, 0)
    for halvings in range(most_tries):
        alpha = 0.5**halvings
        point, _ = try_step(
            objective, origin, alpha * direction, depth, hopeful=hopeful and not halvings
        )
        if point is not None:
            return Search(point, alpha, halvings + 1)
    return Search(None, 0.0, most_tries)
