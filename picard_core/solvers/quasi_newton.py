"""The simple quasi-Newton method: Picard with no memory."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from picard_core.arrays import Array
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.settings import Settings
from picard_core.solvers.base import Solver, Steps, lambda_min_setting, ls_tries_setting
from picard_core.solvers.picard import PicardSettings, picard


@dataclass(frozen=True)
class NewtonSettings(Settings):
    lambda_min: float = lambda_min_setting()
    ls_tries: int = ls_tries_setting()


def quasi_newton(
    objective: Objective, W: Array, settings: NewtonSettings, rng: np.random.Generator, depth: Depth
) -> Steps:
    return picard(
        objective, W, PicardSettings(0, settings.lambda_min, settings.ls_tries), rng, depth
    )


QUASI_NEWTON_H1 = Solver(
    "quasi-newton-h1",
    "Quasi-Newton H1",
    "Newton's method with H1 in place of the Hessian.",
    NewtonSettings,
    partial(quasi_newton, depth=Depth.GRADIENT),
    uses_hessian=True,
)
QUASI_NEWTON_H2 = Solver(
    "quasi-newton-h2",
    "Quasi-Newton H2",
    "Newton's method with H2 in place of the Hessian. Fast only if the ICA model holds.",
    NewtonSettings,
    partial(quasi_newton, depth=Depth.H2),
    uses_hessian=True,
)
