"""Which fits make up a sweep, a repeated race or a stability run."""

from collections.abc import Sequence
from dataclasses import Field, dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np

from picard_core.settings import checked_number
from picard_core.solvers import SOLVERS, find_solver
from picard_errors import UserError
from picard_lab.model.spec import DataRef, FitSpec

MOST_FITS = 2000
MOST_STARTS = 20
MOST_VALUES = 25  # along one axis
MOST_REPEATS = 200
MOST_REFITS = 50

# The ranges that a sweep opens with, where the setting's own bounds would be too wide to be useful.
_USUAL_RANGES = {
    "m": (1, 20, 6),
    "lambda_min": (1e-4, 1.0, 5),
    "ls_tries": (1, 20, 5),
    "h2_every": (1, 10, 4),
}
LAST_STRETCH, WHOLE_WAY = "last-stretch", "whole-way"
MAP_NAMES = {LAST_STRETCH: "The last stretch", WHOLE_WAY: "The whole way"}
USUAL_STARTS = {LAST_STRETCH: 3, WHOLE_WAY: 5}


def settings_of(solver: str) -> dict[str, Field[Any]]:
    return {item.name: item for item in fields(find_solver(solver).settings)}


def tunable_solvers() -> list[str]:
    return [name for name in SOLVERS if len(settings_of(name)) > 1]


def usual_values(item: Field[Any]) -> list[float]:
    return (
        [False, True] if isinstance(item.default, bool) else axis_values(item, *usual_range(item))
    )


def usual_range(item: Field[Any]) -> tuple[float, float, int]:
    default: Any = item.default
    low, high = (default / 10, default * 10) if default else (10, 1000)
    cast = type(default)
    around = (cast(max(low, item.metadata["min"])), cast(min(high, item.metadata["max"])), 5)
    return _USUAL_RANGES.get(item.name, around)


def axis_values(item: Field[Any], low: float, high: float, count: int) -> list[float]:
    """From `low` to `high`: evenly on a log scale, unless the range starts at 0."""
    whole = isinstance(item.default, int)
    for value in (low, high):
        checked_number(item.name, value, item.metadata["min"], item.metadata["max"], whole=whole)
    checked_number("steps", count, 1, MOST_VALUES, whole=True)
    if low > high:
        raise UserError(f"{item.name} runs from {low:g} down to {high:g}. Put the lower first.")
    spaced = (np.geomspace if low > 0 else np.linspace)(low, high, count)
    default: Any = item.default
    if low < default < high and count > 2:  # the default takes its nearest neighbour's place
        spaced[1 + np.abs(spaced[1:-1] - default).argmin()] = default
    return sorted({round(value) if whole else float(f"{value:.3g}") for value in spaced.tolist()})


def _check_count(n_fits: int, remedy: str) -> None:
    if n_fits > MOST_FITS:
        raise UserError(f"That makes {n_fits:,} fits, and the limit is {MOST_FITS:,}. {remedy}")


def _coarseness(position: int, count: int) -> int:
    """0 for the ends of an axis, 1 for its middle, 2 for the quarters, and so on."""
    level = 0
    while position not in np.linspace(0, count - 1, 2**level + 1).round():
        level += 1
    return level


@dataclass(frozen=True)
class SweepGrid:
    """A sweep's layout. The defaults are what a layout of format 1 meant."""

    solvers: list[str]
    x: str
    xs: list[float]
    y: str
    ys: list[float]
    starts: int = 1
    map: str = WHOLE_WAY
    refine: bool = False  # later starts go only to the cells that could still win
    seed: int | None = None  # of the first start

    @classmethod
    def usual(cls, solver: str = "picard", map: str = LAST_STRETCH) -> "SweepGrid":
        """Over the solver's first two settings."""
        if solver not in tunable_solvers():
            raise UserError(
                f"{find_solver(solver).name} has no two settings to sweep. Use one of: "
                f"{', '.join(tunable_solvers())}."
            )
        x, y, *_ = settings_of(solver).values()
        axes = (x.name, usual_values(x), y.name, usual_values(y))
        return cls([solver], *axes, USUAL_STARTS[map], map, refine=True)

    def cell(self, solver: str, x: float | None = None, y: float | None = None) -> list[FitSpec]:
        """One fit for each start. Without `x` and `y`, the solver's defaults."""
        settings = {} if x is None or y is None else {self.x: x, self.y: y}
        after = self.solvers[0] if self.map == LAST_STRETCH else None
        return FitSpec(solver, settings, self.seed, after=after).starts(self.starts)

    def fits(self) -> list[FitSpec]:
        """All that it may need. The defaults first, then coarse cells before fine ones."""
        if self.x == self.y:
            raise UserError(f"Both axes are {self.x}. Choose two different settings.")
        n_fits = len(self.solvers) * len(self.xs) * len(self.ys) * self.starts
        _check_count(n_fits, "Use fewer steps or fewer starts.")
        places = sorted(
            product(range(len(self.xs)), range(len(self.ys))),
            key=lambda ij: max(_coarseness(ij[0], len(self.xs)), _coarseness(ij[1], len(self.ys))),
        )
        default = self.cell(self.solvers[0])
        cells = [default, [fit.search for fit in default if fit.search]]
        cells += [self.cell(s, self.xs[i], self.ys[j]) for i, j in places for s in self.solvers]
        return list({fit.key: fit for cell in cells for fit in cell}.values())


def best_of(fits: Sequence[FitSpec], starts: int) -> list[FitSpec]:
    """Every solver from the same starts, on the same data."""
    _check_count(starts * len(fits), "Use fewer starts or fewer solvers.")
    return [fit for start in zip(*(f.starts(starts) for f in fits), strict=True) for fit in start]


def repeated(fits: Sequence[FitSpec], data: DataRef, repeats: int) -> list[FitSpec]:
    """A built-in dataset is drawn again for each repeat, as in the paper. Others get new starts."""
    checked_number("repeats", repeats, 2, MOST_REPEATS, whole=True)
    _check_count(repeats * len(fits), "Use fewer repeats or fewer solvers.")
    if data.source == "builtin":
        return [replace(fit, data_seed=data.seed + n) for n in range(repeats) for fit in fits]
    return [replace(fit, seed=(fit.seed or 0) + n) for n in range(repeats) for fit in fits]


def refits(fit: FitSpec, count: int, resample: bool, block: int = 1) -> list[FitSpec]:
    """The plain fit, whose components give the clusters their numbers, and `count` others."""
    checked_number("refits", count, 2, MOST_REFITS, whole=True)
    seeds = range(1, count + 1)
    if not resample:
        return [fit, *(replace(fit, seed=n) for n in seeds)]
    return [fit, *(replace(fit, seed=n, resample_seed=n, resample_block=block) for n in seeds)]
