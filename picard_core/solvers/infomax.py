"""Infomax: gradient steps on mini-batches, with an annealed step size."""

import math
from dataclasses import dataclass

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.result import Status
from picard_core.settings import Settings, setting
from picard_core.solvers.base import Solver, Step, Steps

_BLOW_UP = 1e8
_MOST_TRIES = 4  # of one pass, halving the step size after each blow-up
_FROZEN = 1e-8  # a change in W, over a whole pass, that no longer moves the gradient


@dataclass(frozen=True)
class InfomaxSettings(Settings):
    step_size: float = setting(
        0.1, 1e-6, 100.0, "The first step size. The gradient's plateau rises with it.", log=True
    )
    batch_size: int = setting(
        0, 0, 10_000_000, "Samples in a mini-batch. 0 takes the usual sqrt(samples / 3)."
    )
    anneal: float = setting(0.9, 0.1, 1.0, "What the step size is multiplied by at a sharp turn.")
    angle: float = setting(
        60.0, 0.0, 180.0, "The angle between two passes, in degrees, that makes a turn sharp."
    )


def infomax(
    objective: Objective, W: Array, settings: InfomaxSettings, rng: np.random.Generator
) -> Steps:
    T = objective.n_samples
    batch_size = settings.batch_size or max(1, math.isqrt(T // 3))
    alpha, sharp_turn = settings.step_size, math.cos(math.radians(settings.angle))
    change, tries = np.zeros_like(W), 0

    def monitored(W: Array, step_length: float, tries: int) -> Step:
        with objective.off_the_clock():
            return Step(objective.evaluate(W, Depth.GRADIENT), step_length, tries)

    yield monitored(W, 0.0, 0)
    while True:
        reached, tries = W, tries + 1
        for gradient in objective.batch_gradients(rng.permutation(T), batch_size):
            reached = reached - alpha * gradient(reached) @ reached
        if not np.abs(reached).max() < _BLOW_UP:
            if tries == _MOST_TRIES:
                return Status.diverged
            alpha /= 2
            continue
        yield monitored(reached, alpha, tries)
        previous, change, W, tries = change, reached - W, reached, 0
        if np.abs(change).max() < _FROZEN:
            return Status.stalled
        lengths = math.sqrt(inner(change, change) * inner(previous, previous))
        if inner(change, previous) < sharp_turn * lengths:
            alpha *= settings.anneal


INFOMAX = Solver(
    "infomax",
    "Infomax",
    "Stochastic gradient steps on mini-batches: a quick start, then a plateau.",
    InfomaxSettings,
    infomax,
    uses_hessian=False,
)
