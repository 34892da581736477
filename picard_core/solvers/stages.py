"""Preliminary fits, on a share of the samples or with other densities, before the real one."""

from collections.abc import Callable, Generator
from dataclasses import replace

from picard_core.arrays import Array
from picard_core.objective import Objective
from picard_core.solvers.base import Step, Steps

Stage = Generator[Step, None, Array]  # it returns where it ended

_STRIDES = (64, 16, 4)
_FEWEST_SAMPLES = 2000  # fewer cost no less, since the N x N algebra then outweighs them
_COARSE_TOL, _MOST_COARSE_STEPS = 1e-3, 200


def strides(objective: Objective) -> list[int]:
    """Each stands for one sample in so many. Those that would leave too few are left out.

    Data just too short for a quarter still gain from a third.
    """
    needed = max(5 * objective.n_components**2, _FEWEST_SAMPLES)
    widest = objective.n_samples // needed
    return [stride for stride in _STRIDES if stride <= widest] or [3] * (widest == 3)


def preliminary(steps: Steps, tol: float, most_steps: int, stride: int) -> Stage:
    """Follow `steps` for a while. An iteration is `stride` of them: one pass's worth of work."""
    for count, step in enumerate(steps):
        is_last = step.point.gradient_norm < tol or count >= most_steps
        if is_last or count % stride == 0:
            yield replace(step, provisional=True)
        if is_last:
            break
    return step.point.W


def coarse_to_fine(objective: Objective, W: Array, descent: Callable[[Array], Steps]) -> Stage:
    for stride in strides(objective):
        with objective.instead(stride=stride):
            W = yield from preliminary(descent(W), _COARSE_TOL, _MOST_COARSE_STEPS, stride)
    return W
