"""The paper's plot: each solver's median curve over repeats, with a quantile band."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from picard_core import Trace
from picard_core.arrays import Array
from picard_lab.figures.curves import COSTS, MEASURES, Curve, cost_of, solver_lines
from picard_lab.figures.style import solver_colour, translucent

BAND = (0.1, 0.9)


def quantile_curves(traces: Sequence[Trace], cost: str) -> tuple[Array, Array]:
    """Costs, and the low, median and high gradient norm at each.

    A fit that has ended keeps its last value, so the quick ones still count later on.
    """
    costs = [cost_of(trace, cost) for trace in traces]
    ends = np.array([each[-1] for each in costs])
    grid = np.union1d(np.linspace(0, ends.max(), 250), ends)
    norms = [
        np.interp(grid, x, np.log(np.maximum(trace.gradient_norm, 1e-300)))
        for x, trace in zip(costs, traces, strict=True)
    ]
    return grid, np.exp(np.quantile(norms, [BAND[0], 0.5, BAND[1]], axis=0))


def median_curves(curves: Sequence[Curve], cost: str, log_cost: bool = False) -> go.Figure:
    """Curves with the same label are repeats of one another."""
    firsts = list({curve.label: curve for curve in curves}.values())
    summaries = [
        quantile_curves([curve.trace for curve in curves if curve.label == first.label], cost)
        for first in firsts
    ]
    medians = [(x, quantiles[1]) for x, quantiles in summaries]
    plot = solver_lines(firsts, medians, COSTS[cost], MEASURES["Gradient norm"], log_cost)
    for line, first, (x, (low, _, high)) in zip(plot.data, firsts, summaries, strict=True):
        line.legendgroup = line.name
        plot.add_scatter(
            x=np.concatenate([x[1:], x[:0:-1]]),
            y=np.concatenate([low[1:], high[:0:-1]]),
            mode="none",
            fill="toself",
            fillcolor=translucent(solver_colour(first.solver), 0.15),
            legendgroup=line.name,
            showlegend=False,
            hoverinfo="skip",
        )
    return plot.update_layout(legend_tracegroupgap=0)
