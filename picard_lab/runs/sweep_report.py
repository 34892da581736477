"""A sweep in words, as a table and as maps. The page and the command share them."""

import math
from typing import Any

import numpy as np

from data_loaders.wording import counted
from picard_core import Status
from picard_core.solvers import SOLVERS
from picard_lab.figures.sweep_map import Map, Tile
from picard_lab.model.plans import LAST_STRETCH, MAP_NAMES
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.model.text import for_plotly
from picard_lab.runs.costs import CONFIDENCE
from picard_lab.runs.sweep import (
    FAILED,
    NOT_CONVERGED,
    PRODUCTS,
    WORSE_OPTIMUM,
    Cell,
    Sweep,
    ranking_metric,
)

_FLAW_SIGNS = {NOT_CONVERGED: "✕", WORSE_OPTIMUM: "▲", FAILED: "!", "": ""}
MAP_KEY = (
    "Outline: the plateau, as good as the best cell (★). Dotted frame: the default. ▼ One start "
    "reached a better optimum than the default. Grey cells never win: ✕ did not converge, ▲ worse "
    "optima from most starts, ! failed."
)
_TICKS = 5


def progress(sweep: Sweep) -> str:
    cells = set(sweep.cells.values())
    if sweep.round == 0 or not sweep.grid.refine:
        done = sum(bool(cell.results or cell.failure) for cell in cells)
        return f"{done} of {len(cells)} cells are filled."
    return (
        f"Start {sweep.round + 1} of {sweep.grid.starts}, for the "
        f"{counted(len(cells.intersection(sweep.contenders)), 'cell')} that could still win."
    )


def ratio_text(sweep: Sweep, cell: Cell, metric: str) -> str:
    ratio, *ends = sweep.ratio(cell, metric)
    interval = f" ({CONFIDENCE:.0%} interval {ends[0]:.2f} to {ends[1]:.2f})" if ends else ""
    return f"{ratio:.2f} times the default's {ranking_metric(metric).lower()}{interval}"


def verdict(sweep: Sweep, metric: str = PRODUCTS) -> str:
    best, default, metric = sweep.best(metric), sweep.default, ranking_metric(metric)
    if not sweep.complete:
        return f"No verdict until the sweep has ended. {progress(sweep)}"
    if best is None:
        failure = next((cell.failure for cell in sweep.cells.values() if cell.failure), "")
        remedy = f"A fit failed: {failure}" if failure else "Raise the limits, or the tolerance."
        return f"No cell converged from every start, so none wins. {remedy}"
    cost = f"{number(sweep.typical(best, metric), metric)} {metric.lower()}"
    if not default.results:
        return f"The default failed. The best of the others is {best.fit.label}, with {cost}."
    plateau = sweep.plateau(metric)
    size = len(plateau.intersection(sweep.cells.values()))
    extent = f"The plateau holds {size} of {len(sweep.cells)} cells."
    figures = f"{best.fit.label} takes {ratio_text(sweep, best, metric)}"
    if best is default:
        said = f"The default is on the plateau: no cell takes less than its {cost}. {extent}"
    elif sweep.winner(metric):
        said = f"{figures}, so it beats the default. {extent}"
    elif len(sweep.ratio(best, metric)) == 1 and sweep.grid.starts == 1:
        said = f"{figures}. One start gives no interval, so no winner is named: use three or more."
    elif default in plateau:
        said = f"The default is on the plateau: no gain is shown. At best, {figures}. {extent}"
    else:
        said = f"No gain over the default is shown. At best, {figures}. {extent}"
    if lost := sum(result.status is not Status.converged for result in default.results):
        said += (
            f" The default did not converge from {lost} of {counted(len(default.results), 'start')}"
            ", so it would cost more than was counted."
        )
    return said


def remarks(sweep: Sweep, metric: str = PRODUCTS) -> list[str]:
    """What to know beside the verdict."""
    grid, said = sweep.grid, []
    if better := {cell for cell in sweep.cells.values() if cell.is_better}:
        lowest = min(min(cell.losses) for cell in better)
        said.append(
            f"Good news: {counted(len(better), 'cell')} reached a better optimum than the default "
            f"did, down to a loss of {lowest:.6f} against {min(sweep.default.losses):.6f}."
        )
    if grid.map == LAST_STRETCH:
        said.append(
            "Every cell goes on from the same point near an optimum. That hides the early cost of "
            "a very small lambda_min, which the whole way shows."
        )
        if "coarse_start" in (grid.x, grid.y):
            said.append("coarse_start acts only before the last stretch. Sweep it the whole way.")
    if metric == "Seconds":
        said.append("Seconds were measured while fits shared the cores.")
    return said


def number(value: float, metric: str) -> str:
    return {"Seconds": f"{value:.3g}", "Final loss": f"{value:.5f}"}.get(metric, f"{value:,.0f}")


def _label(value: float) -> str:
    return str(value) if isinstance(value, bool) else f"{value:g}"


def maps(sweep: Sweep, metric: str = PRODUCTS) -> dict[str, Map]:
    """One for each solver. They share the colour scale, so that they can be compared."""
    grid, best, plateau = sweep.grid, sweep.best(metric), sweep.plateau(metric)
    typical = {cell: sweep.typical(cell, metric) for cell in sweep.cells.values() if cell.results}
    # Costs span decades, and a few slow cells would otherwise take up the whole scale.
    floor = 1e-4 if metric == "Seconds" else 1
    is_linear = metric == "Final loss"
    scaled = {c: v if is_linear else math.log(v + floor) for c, v in typical.items() if c.eligible}
    low, high = min(scaled.values(), default=0), max(scaled.values(), default=0)
    width = max(high - low, 1e-4 if is_linear else 0.1)  # or rounding would fill the scale
    steps = np.linspace(low, low + width, _TICKS if scaled else 0)
    ticks = [number(step if is_linear else math.exp(step) - floor, metric) for step in steps]

    def tile(cell: Cell) -> Tile:
        is_default = not cell.fit.changes
        if cell not in typical:
            text = _FLAW_SIGNS[cell.flaw] or "default" * is_default
            hover = for_plotly(cell.failure) or f"{cell.fit.label}<br>Not computed yet"
            return Tile(None, text, hover, not cell.failure, is_default)
        value = number(typical[cell], metric)
        signs = "★" * (cell is best) + "▼" * cell.is_better + _FLAW_SIGNS[cell.flaw]
        lines = [cell.fit.label, f"{metric}: {value}, from {counted(len(cell.results), 'start')}"]
        return Tile(
            (scaled[cell] - low) / width if cell in scaled else None,
            f"{signs} {value}".strip(),
            "<br>".join(filter(None, [*lines, cell.flaw])),
            is_default=is_default,
            is_on_plateau=cell in plateau,
        )

    return {
        solver: Map(
            f"{SOLVERS[solver].label}: {MAP_NAMES[grid.map].lower()}",
            grid.x,
            [_label(value) for value in grid.xs],
            grid.y,
            [_label(value) for value in grid.ys],
            {(i, j): tile(cell) for (name, i, j), cell in sweep.cells.items() if name == solver},
            metric,
            ticks,
        )
        for solver in grid.solvers
    }


def summary(sweep: Sweep) -> dict[str, Any]:
    """What `picard-lab tune --json` prints. Cells are ranked by matrix products."""
    plateau, best, winner = sweep.plateau(), sweep.best(), sweep.winner()

    def row(cell: Cell) -> dict[str, Any]:
        def typical(metric: str) -> float | None:
            return round(sweep.typical(cell, metric), 9) if cell.results else None

        ratio, low, high, *_ = (*sweep.ratio(cell), None, None, None)
        search, stretch = np.mean(sweep.split(cell), axis=0) if cell.results else (None, None)
        return {
            "solver": cell.fit.solver,
            "settings": cell.fit.settings,
            "starts": len(cell.results),
            "converged": cell.converged,
            "eligible": cell.eligible,
            "flaw": cell.flaw,
            "plateau": cell in plateau,
            "better_optimum": cell.is_better,
            "passes": typical(PRODUCTS),
            "n_iter": typical("Iterations"),
            "seconds": typical("Seconds"),
            "search_passes": search,
            "stretch_passes": stretch,
            "ratio": ratio,
            "ratio_low": low,
            "ratio_high": high,
            "loss": typical("Final loss"),
        }

    return {
        "verdict": verdict(sweep),
        "remarks": remarks(sweep),
        "map": sweep.grid.map,
        "starts": sweep.grid.starts,
        "winner": winner and row(winner),
        "best": best and row(best),
        "default": row(sweep.default),
        "cells": [row(cell) for cell in sweep.cells.values()],
    }


def table_text(sweep: Sweep) -> str:
    """Tab-separated, a row a cell. It holds none of the user's text."""
    grid, rows = sweep.grid, []
    for cell in summary(sweep)["cells"]:
        settings = cell.pop("settings")
        rows.append({name: settings[name] for name in (grid.x, grid.y)} | cell)

    def text(value: object) -> str:
        return "" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)

    lines = [list(rows[0]), *(map(text, row.values()) for row in rows)]
    return "".join("\t".join(line) + "\n" for line in lines)


def python_line(fit: FitSpec, fit_options: FitOptions) -> str:
    given = _departures(fit_options) | fit.changes
    arguments = "".join(f", {name}={value!r}" for name, value in given.items())
    arguments += ", boundaries=problem.boundaries" * fit.method.criterion.uses_time
    return f'result = picard_core.fit(problem.matrix, "{fit.solver}"{arguments})'


def command_line(fit: FitSpec, fit_options: FitOptions) -> str:
    words = ["picard-lab fit FILE --solver", fit.solver]
    for name, value in (_departures(fit_options) | fit.changes).items():
        flag = name.replace("_", "-")
        words.append(
            f"--{'no-' * (not value)}{flag}" if isinstance(value, bool) else f"--{flag} {value}"
        )
    return " ".join(words)


def _departures(fit_options: FitOptions) -> dict[str, Any]:
    usual = vars(FitOptions())
    return {name: value for name, value in vars(fit_options).items() if value != usual[name]}
