"""The loop that the line-search methods share: a direction, then backtracking."""

from collections import deque
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.criterion import Point
from picard_core.kernels.base import Depth
from picard_core.line_search import backtrack
from picard_core.objective import Objective
from picard_core.result import Status
from picard_core.solvers.base import Step, Steps

# The gradient always leads downhill, so it gets enough halvings to show it.
_GRADIENT_TRIES = 40


@dataclass(frozen=True)
class Direction:
    p: Array
    regularised: int = 0
    cg_iterations: int = 0
    depth: Depth | None = None  # that the rule needs of the next point, if not the usual


class Memory:
    """The last `m` relative steps s, with the changes y that they made to the gradient."""

    def __init__(self, m: int) -> None:
        self.pairs: deque[tuple[Array, Array, float]] = deque(maxlen=m)

    def remember(self, s: Array, y: Array) -> None:
        # Backtracking does not ensure positive curvature, and without it no descent is assured.
        if (curvature := inner(s, y)) > 0:
            self.pairs.append((s, y, 1 / curvature))


class DirectionRule(Protocol):
    def __call__(self, point: Point, memory: Memory, /) -> Direction: ...


def descend(
    objective: Objective, W: Array, rule: DirectionRule, depth: Depth, ls_tries: int, m: int = 0
) -> Steps:
    """Algorithm 2, for any rule that gives a direction."""
    point, memory, hopeful = objective.evaluate(W, depth), Memory(m), True
    yield Step(point)
    while True:
        direction = rule(point, memory)
        p, needed = direction.p, direction.depth or depth
        search = backtrack(objective, point, p, ls_tries, needed, hopeful=hopeful)
        tries, fallback = search.tries, search.point is None
        if fallback:
            p = -point.G
            search = backtrack(objective, point, p, _GRADIENT_TRIES, needed, hopeful=False)
            tries += search.tries
        if search.point is None:
            if not objective.sharpen():
                return Status.stalled
            point = objective.evaluate(point.W, depth)
            continue
        reset = fallback or not np.array_equal(search.point.signs, point.signs)
        if reset:
            memory.pairs.clear()
        else:
            memory.remember(search.step_length * p, search.point.G - point.G)
        point, hopeful = search.point, tries == 1
        yield Step(
            point,
            step_length=search.step_length,
            tries=tries,
            fallback=fallback,
            memory_reset=reset and m > 0,
            regularised=direction.regularised,
            cg_iterations=direction.cg_iterations,
        )
