"""A source's distribution, beside a Gaussian and the solver's model of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from picard_core.arrays import Array
from picard_core.densities import Densities
from picard_core.solvers.picard_adaptive import AdaptiveLikelihood
from picard_core.solvers.picard_extended import EXTENDED
from picard_lab.figures.style import BLUE, GREY, LEGEND_ON_TOP, ORANGE, axis, figure, translucent
from picard_lab.model.analysis import AnalysisState, component_name

_REACH = 4.0  # of the small pictures, in a source's typical sizes


def _learned(analysis: AnalysisState[Any]) -> Densities | None:
    return analysis.iterated.densities if analysis.iterated else None


def _model(analysis: AnalysisState[Any], index: int, source: Array, y: Array) -> Array:
    if learned := _learned(analysis):
        return np.exp(learned.log_density(index, y))
    criterion = analysis.fit.method.criterion
    if isinstance(criterion, AdaptiveLikelihood):  # still in its preliminary fit
        criterion = EXTENDED
    score = np.tanh(source)
    sign = np.sign(np.mean(1 - score**2) * source.var() - np.mean(score * source))
    wide = np.linspace(-40, 40, 4001)
    total = np.trapezoid(np.exp(criterion.log_density(wide, sign)), wide)
    return np.asarray(np.exp(criterion.log_density(y, sign)) / total)


def _model_name(analysis: AnalysisState[Any]) -> str:
    return "Learned density" if _learned(analysis) else "Fixed density"


def _histogram(source: Array, reach: float, bins: int) -> tuple[Array, Array]:
    counts, edges = np.histogram(source, bins, (-reach, reach))
    return (edges[1:] + edges[:-1]) / 2, counts / (len(source) * (edges[1] - edges[0]))


def distribution(analysis: AnalysisState[Any], index: int, height: int = 260) -> go.Figure:
    """On a log axis, where the tails that ICA relies on can be seen."""
    source = analysis.source(index)
    deviation = source.std()
    reach = max(4 * deviation, np.quantile(np.abs(source), 0.9995))
    middles, density = _histogram(source, reach, 81)
    y = np.linspace(-reach, reach, 401)  # a learned peak can be narrower than a bar
    gaussian = np.exp(-((y / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi))
    floor = 0.5 / (len(source) * (middles[1] - middles[0]))
    traces = [
        go.Bar(x=middles, y=density, name="Source", marker_color=translucent(BLUE, 0.5)),
        go.Scatter(x=y, y=gaussian, name="Gaussian", line={"color": GREY, "dash": "dash"}),
    ]
    # Another program's model is not known, and a model of time has no density of one sample.
    if analysis.iterated and not analysis.fit.method.criterion.uses_time:
        model = _model(analysis, index, source, y)
        traces.append(go.Scatter(x=y, y=model, name=_model_name(analysis), line={"color": ORANGE}))
    top = 2 * max(each.y.max() for each in traces)
    return figure(
        traces,
        height,
        xaxis=axis("Amplitude (a.u.)"),
        yaxis=axis("Density", log=True, range=np.log10([floor, top])),
        legend=LEGEND_ON_TOP,
        bargap=0,
    )


def density_strip(analysis: AnalysisState[Any], indices: Sequence[int]) -> go.Figure:
    """Small pictures side by side. Each is at its source's own scale, so frames do not jump."""
    y, traces, axes = np.linspace(-_REACH, _REACH, 121), [], {}
    for place, index in enumerate(indices):
        source = analysis.source(index)
        size = 1.25 * np.abs(source).mean()
        middles, density = _histogram(source / size, _REACH, 40)
        model = size * _model(analysis, index, source, size * y)
        number = str(place + 1) if place else ""
        where = {"xaxis": f"x{number}", "yaxis": f"y{number}", "showlegend": not place}
        bars = {"x": middles.round(2).tolist(), "y": density.round(3).tolist()}
        line = {"x": y.round(2).tolist(), "y": model.round(3).tolist()}
        traces += [
            go.Bar(**bars, name="Source", marker_color=translucent(BLUE, 0.5), **where),
            go.Scatter(**line, name=_model_name(analysis), line={"color": ORANGE}, **where),
        ]
        bare = {"showticklabels": False, "showgrid": False, "fixedrange": True}
        domain = [place / len(indices), (place + 0.95) / len(indices)]
        axes[f"xaxis{number}"] = axis(
            component_name(index), domain=domain, anchor=f"y{number}", **bare
        )
        axes[f"yaxis{number}"] = {"visible": False, "anchor": f"x{number}", "fixedrange": True}
    legend = LEGEND_ON_TOP | {"itemclick": False, "itemdoubleclick": False}
    return figure(traces, 190, legend=legend, bargap=0, hovermode=False, **axes)
