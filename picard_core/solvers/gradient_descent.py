"""Relative gradient descent, told the best step length by an oracle."""

from dataclasses import replace
from functools import cache

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.criterion import Point
from picard_core.kernels.base import Depth
from picard_core.line_search import backtrack
from picard_core.objective import Objective
from picard_core.result import Status
from picard_core.settings import Settings
from picard_core.solvers.base import Solver, Step, Steps

_MOST_TRIES = 30


def best_step_length(objective: Objective, point: Point, guess: float) -> float:
    """Where the slope along -G vanishes. Unlike the loss, the slope stays above rounding."""
    from scipy.optimize import brentq  # slow to import, and only this solver needs it

    G = point.G

    @cache
    def slope(alpha: float) -> float:
        if alpha == 0:
            return -inner(G, G)
        relative = np.eye(len(G)) - alpha * G
        there = objective.evaluate(relative @ point.W, Depth.GRADIENT)
        value = -inner(there.G, G @ np.linalg.inv(relative))
        # On a parabola, this is within 0.1% of the best fall in loss.
        return 0.0 if abs(value) < 0.03 * inner(G, G) else value

    # The loss is infinite where I - alpha G turns singular, so the minimum lies before that.
    largest = float(np.linalg.eigvals(G).real.max())
    barrier = 0.999 / largest if largest > 0 else np.inf
    low, high = 0.0, min(2 * guess, barrier)
    for _ in range(_MOST_TRIES):
        if slope(high) >= 0:
            return float(brentq(slope, low, high, rtol=0.05, disp=False))
        low, high = high, min(2 * high, barrier)
    return high


def gradient_descent(
    objective: Objective, W: Array, settings: Settings, rng: np.random.Generator
) -> Steps:
    step = Step(objective.evaluate(W, Depth.GRADIENT), step_length=1.0)
    yield Step(step.point)
    while True:
        point = step.point
        with objective.off_the_clock():
            alpha = best_step_length(objective, point, step.step_length)
        search = backtrack(objective, point, -alpha * point.G, _MOST_TRIES, Depth.GRADIENT)
        if search.point is not None:
            step = Step(search.point, alpha * search.step_length, search.tries)
            yield step
        elif objective.sharpen():
            step = replace(step, point=objective.evaluate(point.W, Depth.GRADIENT))
        else:
            return Status.stalled


GRADIENT_DESCENT = Solver(
    "gradient-descent",
    "Gradient descent",
    "Follows the gradient with the best step length. Finding that length is not timed.",
    Settings,
    gradient_descent,
    uses_hessian=False,
)
