"""The reasons behind a cell of a sweep, and behind a move of the sliders."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from picard_core import Trace
from picard_core.arrays import Array
from picard_lab.figures.style import (
    BLUE,
    GREY,
    LEGEND_ON_TOP,
    ORANGE,
    axis,
    figure,
    on_a_phone,
    translucent,
)
from picard_lab.model.text import for_plotly


def cost_split(splits: Mapping[str, Array]) -> go.Figure:
    """For each name, the products of the search and those of the last stretch."""
    bars = [
        go.Bar(
            x=[split[part] for split in splits.values()],
            y=[for_plotly(name) for name in splits],
            name=title,
            orientation="h",
            texttemplate="%{x:,.0f}",
            textangle=0,
            marker_color=colour,
        )
        for part, (title, colour) in enumerate((("The search", GREY), ("The last stretch", BLUE)))
    ]
    return figure(
        bars,
        170,
        barmode="stack",
        xaxis=axis("Matrix products, as the mean over their common starts"),
        yaxis=axis("", autorange="reversed", type="category"),
        legend=LEGEND_ON_TOP | {"traceorder": "normal"},
    )


def step_details(traces: Mapping[str, Trace]) -> go.Figure:
    """The last entry is drawn over the others. Crosses mark where the memory was reset."""
    titles = ["Gradient norm", "Step length", "Backtracks", "Blocks regularised"]
    plot = make_subplots(2, 2, shared_xaxes="all", vertical_spacing=0.06, horizontal_spacing=0.08)
    for (name, trace), colour in zip(traces.items(), [GREY, ORANGE][-len(traces) :], strict=True):
        series = [trace.gradient_norm, trace.step_length, trace.tries - 1, trace.regularised]
        line = {"color": colour, "width": 1.6, "dash": "dot" if colour == GREY else "solid"}
        for panel, values in enumerate(series):
            first = int(panel > 0)  # the start is not a step
            plot.add_scatter(
                x0=first,
                y=values[first:].tolist(),
                name=for_plotly(name),
                legendgroup=name,
                showlegend=panel == 0,
                mode="lines",
                line=line,
                row=panel // 2 + 1,
                col=panel % 2 + 1,
            )
        resets = np.flatnonzero(trace.memory_reset)
        plot.add_scatter(
            x=resets.tolist(),
            y=trace.gradient_norm[resets].tolist(),
            mode="markers",
            name=f"Memory reset ({len(resets)})",
            marker={"symbol": "x", "size": 10, "color": colour},
            row=1,
            col=1,
        )
    for panel, title in enumerate(titles):
        place = {"row": panel // 2 + 1, "col": panel % 2 + 1}
        plot.update_yaxes(axis(title, log=panel < 2, dtick=1 if panel == 1 else None), **place)
        plot.update_xaxes(axis("Iterations" if panel > 1 else ""), **place)
    for column, counts in enumerate((lambda t: t.tries - 1, lambda t: t.regularised), 1):
        most = max(1, *(int(counts(trace)[1:].max(initial=0)) for trace in traces.values()))
        plot.update_yaxes(range=[-0.05 * most, 1.05 * most], row=2, col=column)
        plot.update_yaxes(dtick=1 if most < 5 else None, row=2, col=column)
    left, right = {"domain": [0, 0.38]}, {"domain": [0.62, 1]}
    plot.layout.meta = on_a_phone({"xaxis": left, "xaxis2": right, "xaxis3": left, "xaxis4": right})
    plot.layout.template = {}
    return plot.update_layout(
        height=400, margin={"l": 10, "r": 10, "t": 30, "b": 10}, legend=LEGEND_ON_TOP
    )


def ghost_curves(traces: Mapping[str, Trace], meanwhile: tuple[str, Array] | None) -> go.Figure:
    """The last entry in full colour, and earlier ones ever fainter.

    `meanwhile` is a curve to show until the next is there. The sliders draw into its line.
    """
    lines = []
    for age, (name, trace) in zip(range(len(traces) - 1, -1, -1), traces.items(), strict=True):
        ghost = {"color": translucent(GREY, max(0.2, 0.9 - 0.1 * age)), "width": 1.5}
        line = ghost if age or meanwhile else {"color": ORANGE, "width": 3}
        lines.append(go.Scatter(y=trace.gradient_norm.tolist(), name=name, mode="lines", line=line))
    name, norms = meanwhile or ("", np.zeros(0))
    line = {"color": BLUE, "width": 3, "dash": "dash"}
    style = {"mode": "lines", "line": line, "meta": "nearest", "visible": bool(meanwhile)}
    lines.append(go.Scatter(y=norms.tolist(), name=name, **style))
    return figure(
        lines,
        380,
        xaxis=axis("Iterations"),
        yaxis=axis("Gradient norm (largest entry)", log=True),
        showlegend=True,
        legend={"x": 1, "xanchor": "right", "bgcolor": "rgba(0,0,0,0)"},
    )


def eigenvalue_histogram(
    eigenvalues: Mapping[str, Array], lambda_min: float, height: int = 380
) -> go.Figure:
    """Blocks to the left of the line are lifted to it."""
    everything = np.concatenate([*eigenvalues.values(), [lambda_min]])
    edges = np.linspace(everything.min() - 0.02, everything.max() + 0.02, 61)
    bars = [
        go.Bar(
            x=(edges[1:] + edges[:-1]) / 2,
            y=np.histogram(values, edges)[0],
            name=f"{name}: {np.sum(values < lambda_min)} of {len(values)} lifted",
            marker={
                "color": translucent(colour, 0.6),
                "pattern": {"shape": "/" * (colour == GREY), "solidity": 0.7},
            },
        )
        for (name, values), colour in zip(
            eigenvalues.items(), [GREY, BLUE][-len(eigenvalues) :], strict=True
        )
    ]
    plot = figure(
        bars,
        height,
        xaxis=axis("Smallest eigenvalue of a 2 x 2 block of H2"),
        yaxis=axis("Blocks"),
        barmode="overlay",
        bargap=0,
        showlegend=True,
        legend=LEGEND_ON_TOP,
    )
    return plot.add_vline(
        lambda_min,
        line={"color": ORANGE, "width": 2},
        annotation={"text": " lambda_min", "yshift": -8},
    )
