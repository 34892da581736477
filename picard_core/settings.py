"""Frozen settings that carry their own ranges and help, for forms and command lines to read."""

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from picard_errors import UserError


def setting(default: float, low: float, high: float, help: str, *, log: bool = False) -> Any:
    """A field that takes what `default` is: any number, a whole number, or True and False."""
    return field(default=default, metadata={"min": low, "max": high, "help": help, "log": log})


def checked_number(name: str, value: Any, low: float, high: float, *, whole: bool) -> Any:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    is_whole = isinstance(value, Integral) or (is_number and float(value).is_integer())
    if not is_number or not low <= value <= high or (whole and not is_whole):
        shown = value if is_number else repr(value)
        span = f"of at least {low:.10g}" if math.isinf(high) else f"from {low:.10g} to {high:.10g}"
        raise UserError(
            f"`{name}={shown}` is not allowed. Use a {'whole ' if whole else ''}number {span}."
        )
    return int(value) if whole else float(value)


def _checked_flag(name: str, value: Any) -> bool:
    if not (isinstance(value, Real | np.bool_) and value in (0, 1)):
        raise UserError(f"`{name}={value!r}` is not allowed. Use True or False.")
    return bool(value)


@dataclass(frozen=True)
class Settings:
    """Base class: every field is made by `setting`, and checked on construction."""

    def __post_init__(self) -> None:
        for item in fields(self):
            low, high = item.metadata["min"], item.metadata["max"]
            value, whole = getattr(self, item.name), isinstance(item.default, int)
            if isinstance(item.default, bool):
                checked = _checked_flag(item.name, value)
            else:
                checked = checked_number(item.name, value, low, high, whole=whole)
            object.__setattr__(self, item.name, checked)


@dataclass(frozen=True)
class Limits(Settings):
    """When a fit ends. The solvers of a race share them."""

    tol: float = setting(
        1e-7, 0, 1, "Converged once the gradient's largest entry is below this.", log=True
    )
    max_iter: int = setting(500, 0, 1_000_000_000, "The most iterations that a solver may take.")
    max_seconds: float = setting(
        math.inf, 0, math.inf, "The most seconds that a solver may use, on its own clock."
    )


def checked_seed(seed: Any) -> int | None:
    return None if seed is None else checked_number("seed", seed, 0, math.inf, whole=True)
