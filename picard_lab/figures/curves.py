"""Convergence curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from picard_core import Trace
from picard_core.arrays import Array
from picard_core.solvers import SOLVERS
from picard_lab.figures.style import GREY, axis, figure, solver_colour, solver_style
from picard_lab.model.text import for_plotly

COSTS = {
    "Seconds": "Time on the solver's own clock (s)",
    "Iterations": "Iterations",
    "Matrix products": "Matrix products (N x N x T)",
}
MEASURES = {"Gradient norm": "Gradient norm (largest entry)", "Loss": "Loss above the best found"}
_LOSS_FLOOR = 1e-15
_MOST_POINTS = 2000


@dataclass(frozen=True)
class Curve:
    label: str
    solver: str
    trace: Trace

    @property
    def criterion(self) -> str:
        return SOLVERS[self.solver].criterion.name


def cost_of(trace: Trace, cost: str) -> Array:
    iterations = np.arange(len(trace.loss))
    values = {"Seconds": trace.seconds, "Matrix products": trace.passes}.get(cost, iterations)
    return np.asarray(values, dtype=np.float64)


def _excess_loss(curve: Curve, curves: Sequence[Curve]) -> Array:
    """Each criterion has its own best. A preliminary fit's loss is another one, and is left out."""
    traces = [other.trace for other in curves if other.criterion == curve.criterion]
    best = min(each.loss[~each.provisional].min(initial=np.inf) for each in traces)
    excess = np.maximum(curve.trace.loss - best, _LOSS_FLOOR)
    return np.where(curve.trace.provisional, np.nan, excess)


def _stages(curve: Curve, x: Array, y: Array) -> list[go.Scatter]:
    """The preliminary fits as a thin dotted lead-in, and a ring where the densities start."""
    trace, colour, drawn = curve.trace, solver_colour(curve.solver), []
    shared = {"name": for_plotly(curve.label), "showlegend": False, "zorder": 1}
    if np.isfinite(y[trace.provisional]).any():
        end = np.flatnonzero(trace.provisional)[-1] + 2  # up to the first real entry
        line = {"color": colour, "width": 1.5, "dash": "dot"}
        hover = "%{x:.4g}, %{y:.3g} (preliminary fit)"
        lead = {"x": x[:end].tolist(), "y": y[:end].tolist()}
        drawn.append(go.Scatter(**lead, mode="lines", line=line, hovertemplate=hover, **shared))
    if trace.adapted.any() and np.isfinite(y[first := trace.adapted.argmax()]):
        drawn.append(
            go.Scatter(
                x=[float(x[first])],
                y=[float(y[first])],
                mode="markers+text",
                marker={"color": colour, "symbol": "circle-open", "size": 13, "line": {"width": 2}},
                text=["densities adapt"],
                textposition="top right",
                textfont={"color": colour},
                hovertemplate="The densities adapt from here on",
                cliponaxis=False,
                **shared,
            )
        )
    return drawn


def convergence(
    curves: Sequence[Curve],
    cost: str = "Iterations",
    measure: str = "Gradient norm",
    *,
    tol: float | None = None,
    log_cost: bool = False,
    height: int = 400,
) -> go.Figure:
    values = [
        _excess_loss(curve, curves) if measure == "Loss" else curve.trace.gradient_norm
        for curve in curves
    ]
    lines = [(cost_of(curve.trace, cost), y) for curve, y in zip(curves, values, strict=True)]
    real = [
        (x, np.where(curve.trace.provisional, np.nan, y))
        for curve, (x, y) in zip(curves, lines, strict=True)
    ]
    plot = solver_lines(curves, real, COSTS[cost], MEASURES[measure], log_cost, height)
    for place, (curve, (x, y)) in enumerate(zip(curves, lines, strict=True)):
        if stages := _stages(curve, x, y):  # a click on the legend hides them with their curve
            plot.data[place].legendgroup = group = str(place)
            plot.add_traces([each.update(legendgroup=group) for each in stages])
    if tol and measure == "Gradient norm":
        line = {"color": GREY, "width": 1, "dash": "dot"}
        label = {"text": "tolerance", "textposition": "end", "font": {"size": 11}}
        plot.add_shape(
            type="line", xref="paper", x0=0, x1=1, y0=tol, y1=tol, line=line, label=label
        )
    return plot


def amari_curves(
    curves: Sequence[Curve],
    distances: Sequence[tuple[list[int], list[float]]],
    cost: str,
    log_cost: bool,
) -> go.Figure:
    lines = [
        (cost_of(curve.trace, cost)[iterations], np.array(values))
        for curve, (iterations, values) in zip(curves, distances, strict=True)
    ]
    return solver_lines(curves, lines, COSTS[cost], "Amari distance from the truth", log_cost)


def styles_of(curves: Sequence[Curve]) -> list[dict[str, Any]]:
    solvers = [curve.solver for curve in curves]
    return [solver_style(name, solvers[:place].count(name)) for place, name in enumerate(solvers)]


def solver_lines(
    curves: Sequence[Curve],
    lines: Sequence[tuple[Array, Array]],
    x_title: str,
    y_title: str,
    log_x: bool = False,
    height: int = 400,
) -> go.Figure:
    """One (x, y) line for each curve, in its solver's style, on a logarithmic y axis."""
    traces = []
    for curve, style, (x, y) in zip(curves, styles_of(curves), lines, strict=True):
        shown = np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).round().astype(int)
        traces.append(
            go.Scatter(
                x=x[shown].tolist(),
                y=y[shown].tolist(),
                name=for_plotly(curve.label),
                hovertemplate="%{x:.4g}, %{y:.3g}",
                **style,
            )
        )
    return figure(
        traces,
        height,
        xaxis=axis(x_title, log=log_x, rangemode="nonnegative"),
        yaxis=axis(y_title, log=True),
        showlegend=True,
        hoverlabel={"namelength": -1},
    )
