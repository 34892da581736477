"""Convergence curves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from picard_core import Trace
from picard_core.arrays import Array
from picard_core.solvers import SOLVERS
from picard_lab.figures.style import GREY, axis, figure, solver_style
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
    """Losses of different criteria are not comparable, so each has its own best."""
    best = min(other.trace.loss.min() for other in curves if other.criterion == curve.criterion)
    return np.asarray(np.maximum(curve.trace.loss - best, _LOSS_FLOOR))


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
    plot = solver_lines(curves, lines, COSTS[cost], MEASURES[measure], log_cost, height)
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


def solver_lines(
    curves: Sequence[Curve],
    lines: Sequence[tuple[Array, Array]],
    x_title: str,
    y_title: str,
    log_x: bool = False,
    height: int = 400,
) -> go.Figure:
    """One (x, y) line for each curve, in its solver's style, on a logarithmic y axis."""
    seen: Counter[str] = Counter()
    traces = []
    for curve, (x, y) in zip(curves, lines, strict=True):
        shown = np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).round().astype(int)
        traces.append(
            go.Scatter(
                x=x[shown].tolist(),
                y=y[shown].tolist(),
                name=for_plotly(curve.label),
                hovertemplate="%{x:.4g}, %{y:.3g}",
                **solver_style(curve.solver, seen[curve.solver]),
            )
        )
        seen[curve.solver] += 1
    return figure(
        traces,
        height,
        xaxis=axis(x_title, log=log_x, rangemode="nonnegative"),
        yaxis=axis(y_title, log=True),
        showlegend=True,
        hoverlabel={"namelength": -1},
    )
