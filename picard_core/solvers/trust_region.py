"""A dogleg trust region on the H2 model."""

import math
from dataclasses import dataclass

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.criterion import approximate_hessian
from picard_core.hessian import BlockHessian
from picard_core.kernels.base import Depth
from picard_core.line_search import try_step
from picard_core.objective import Objective
from picard_core.result import Status
from picard_core.settings import Settings, setting
from picard_core.solvers.base import Solver, Step, Steps, lambda_min_setting

_MOST_TRIES = 25


@dataclass(frozen=True)
class TrustRegionSettings(Settings):
    lambda_min: float = lambda_min_setting()
    radius: float = setting(
        1.0, 1e-6, 100.0, "The longest step that is trusted at first.", log=True
    )


def dogleg(G: Array, H: BlockHessian, radius: float) -> Array:
    """Go down the gradient to the model's minimum there, then towards Newton's step."""
    newton = -H.solve(G)
    if inner(newton, newton) <= radius**2:
        return newton
    cauchy = -inner(G, G) / inner(G, H @ G) * G
    room = radius**2 - inner(cauchy, cauchy)
    if room <= 0:
        return -radius / math.sqrt(inner(G, G)) * G
    leg = newton - cauchy
    along, length = inner(cauchy, leg), inner(leg, leg)
    return cauchy + (math.sqrt(along**2 + length * room) - along) / length * leg


def trust_region(
    objective: Objective, W: Array, settings: TrustRegionSettings, rng: np.random.Generator
) -> Steps:
    point, radius, tries = objective.evaluate(W, Depth.H2), settings.radius, 0
    yield Step(point)
    while True:
        H = approximate_hessian(point).regularised(settings.lambda_min)
        step = dogleg(point.G, H, radius)
        length = math.sqrt(inner(step, step))
        reached, change = try_step(objective, point, step, Depth.H2, hopeful=True)
        tries += 1
        if reached is not None:
            agreement = change / (inner(point.G, step) + inner(step, H @ step) / 2)
            if agreement < 0.25:
                radius = length / 4
            elif agreement > 0.75:
                radius = max(radius, 2 * length)
            yield Step(reached, length, tries, regularised=H.n_regularised)
            point, tries = reached, 0
        elif tries < _MOST_TRIES:
            radius = length / 4
        elif objective.sharpen():
            point, radius, tries = objective.evaluate(point.W, Depth.H2), settings.radius, 0
        else:
            return Status.stalled


TRUST_REGION = Solver(
    "trust-region",
    "Trust region",
    "Minimises the H2 model within a radius that grows while the model predicts well.",
    TrustRegionSettings,
    trust_region,
    uses_hessian=True,
)
