"""What a solver is."""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from picard_core.arrays import Array
from picard_core.criterion import LIKELIHOOD, Criterion, Point
from picard_core.objective import Objective
from picard_core.result import Status
from picard_core.settings import Settings, setting
from picard_errors import UserError


@dataclass(frozen=True)
class Step:
    """Where an iteration ended, and how it got there. `Trace` explains the fields."""

    point: Point
    step_length: float = 0.0
    tries: int = 0
    fallback: bool = False
    memory_reset: bool = False
    regularised: int = 0
    cg_iterations: int = 0
    provisional: bool = False


# A solver yields its start, then each iteration. It returns only when it cannot go on, with why.
Steps = Generator[Step, None, Status]
Method = Callable[[Objective, Array, Any, np.random.Generator], Steps]


@dataclass(frozen=True)
class Solver:
    name: str
    label: str
    summary: str
    settings: type[Settings]
    steps: Method
    uses_hessian: bool  # an approximation of it: drawn as a solid line
    criterion: Criterion = LIKELIHOOD
    last_stage: Method | None = None  # without its preliminary fits, if it can have any

    def configure(self, values: Mapping[str, Any]) -> Settings:
        known = [item.name for item in fields(self.settings)]
        for name, value in values.items():
            if name not in known:
                remedy = f"Its settings are: {', '.join(known)}." if known else "It has none."
                raise UserError(f"`{name}={value!r}` is not a setting of {self.name}. {remedy}")
        return self.settings(**values)


def memory_setting() -> Any:
    return setting(7, 0, 200, "How many past steps refine the curvature. 0 turns the memory off.")


def h2_every_setting(default: int = 1) -> Any:
    text = "Compute H2 only at every so many iterations, and rescale H1 in between. 3 saves time."
    return setting(default, 1, 100, text)


def coarse_start_setting(default: bool = False) -> Any:
    text = "Fit on a growing share of the samples before using all. It saves time on long data."
    return setting(default, False, True, text)


def lambda_min_setting() -> Any:
    text = "The floor for the approximate Hessian's eigenvalues. Higher is safer but slower."
    return setting(0.01, 1e-10, 1000.0, text, log=True)


def ls_tries_setting() -> Any:
    return setting(10, 1, 100, "Step lengths to try, halving each, before following the gradient.")
