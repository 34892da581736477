"""A sweep's map, and the reasons behind one of its cells."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from picard_core import Trace
from picard_core.arrays import Array
from picard_core.solvers import SOLVERS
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
from picard_lab.runs.sweep import FAILED, NOT_CONVERGED, OTHER_OPTIMUM, Cell, Sweep

_FLAW_SIGNS = {NOT_CONVERGED: "✕", OTHER_OPTIMUM: "≠", FAILED: "!", "": ""}
MAP_KEY = (
    "Dotted frame: the paper's default. ★ The best cell. These never win: ≠ (shrunk) reached "
    "another optimum than the default, ✕ (grey) did not converge, ! failed. Click a cell to see "
    "why."
)


def _number(value: float, metric: str) -> str:
    return {"Seconds": f"{value:.2f}", "Final loss": f"{value:.5f}"}.get(metric, f"{value:,.0f}")


def _texts(cell: Cell, metric: str, is_best: bool) -> tuple[str, str]:
    """For the cell itself, and for hovering over it."""
    if not cell.results:
        return _FLAW_SIGNS[cell.flaw], for_plotly(cell.failure) or "Not computed yet"
    value = _number(cell.median(metric), metric)
    spread = f", spread {cell.spread(metric):.3g}" if len(cell.results) > 1 else ""
    hover = f"{cell.fit.label}<br>{metric}: {value}{spread}<br>{cell.flaw}"
    return f"{'★' if is_best else _FLAW_SIGNS[cell.flaw]} {value}".strip(), hover


def sweep_map(sweep: Sweep, solver: str, metric: str, chosen: Cell | None) -> go.Figure:
    """Solvers of one sweep share the colour scale, so their maps can be compared."""
    grid, best = sweep.grid, sweep.best(metric)
    rows = [[sweep.cells[solver, i, j] for i in range(len(grid.xs))] for j in range(len(grid.ys))]

    # Costs span decades, and a few slow cells would otherwise take up the whole scale.
    floor = 1e-4 if metric == "Seconds" else 1
    shade: Any = float if metric == "Final loss" else lambda cost: np.log(cost + floor)

    def layer(wanted: Any, value: Any, **style: Any) -> go.Heatmap:
        texts = [[_texts(cell, metric, cell is best) for cell in row] for row in rows]
        return go.Heatmap(
            z=[[value(cell) if wanted(cell) else None for cell in row] for row in rows],
            text=[
                [text if wanted(cell) else "" for cell, (text, _) in zip(row, pairs, strict=True)]
                for row, pairs in zip(rows, texts, strict=True)
            ],
            hovertext=[[hover for _, hover in pairs] for pairs in texts],
            texttemplate="%{text}" if len(grid.xs) <= 12 else None,
            hoverinfo="text",
            hoverongaps=False,
            xgap=2,
            ygap=2,
            **style,
        )

    def converged(cell: Cell) -> bool:
        return bool(cell.results) and cell.flaw in ("", OTHER_OPTIMUM)

    def colour(cell: Cell) -> float:
        return shade(cell.median(metric))

    values = sorted(cell.median(metric) for cell in sweep.cells.values() if converged(cell)) or [
        1.0
    ]
    ticks = [values[0], values[len(values) // 2], values[-1]]
    scale = {
        "colorscale": "Viridis_r",
        "cmin": shade(values[0]) - 1e-6,
        "cmax": shade(values[-1]) + 1e-6,
        "colorbar": {
            "title": {"text": metric, "side": "right"},
            "thickness": 12,
            "tickvals": [shade(tick) for tick in ticks],
            "ticktext": [_number(tick, metric) for tick in ticks],
        },
    }
    flat = [[0, "#b8b8b8"], [1, "#b8b8b8"]]
    layers = [
        layer(
            lambda cell: cell.flaw and not converged(cell),
            lambda cell: 0,
            colorscale=flat,
            showscale=False,
        ),
        layer(lambda cell: cell.flaw == OTHER_OPTIMUM, colour, coloraxis="coloraxis"),
        layer(lambda cell: converged(cell) and not cell.flaw, colour, coloraxis="coloraxis"),
    ]
    layers[1].update(xgap=22, ygap=16)  # shrunk, so that it differs by more than colour
    plot = figure(
        layers,
        350,
        coloraxis=scale,
        title=SOLVERS[solver].label,
        xaxis=_cell_axis(grid.x, grid.xs),
        yaxis=_cell_axis(grid.y, grid.ys),
    )
    for (name, i, j), cell in sweep.cells.items():
        is_default = name == solver and cell.fit.label == SOLVERS[solver].label
        for framed, reach, line in (
            (is_default, 0.42, {"color": "#ffffff", "width": 2}),
            (is_default, 0.42, {"color": "#111111", "dash": "dot", "width": 2}),
            (name == solver and cell is chosen, 0.5, {"color": ORANGE, "width": 3}),
        ):
            if framed:
                plot.add_shape(
                    type="rect", x0=i - reach, x1=i + reach, y0=j - reach, y1=j + reach, line=line
                )
    return plot


def _cell_axis(name: str, values: Sequence[float]) -> dict[str, Any]:
    ticks: dict[str, Any] = {
        "tickvals": list(range(len(values))),
        "ticktext": [f"{value:g}" for value in values],
    }
    return axis(name, range=[-0.5, len(values) - 0.5], showgrid=False, fixedrange=True, **ticks)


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
    left, right = {"domain": [0, 0.38]}, {"domain": [0.62, 1]}
    plot.layout.meta = on_a_phone({"xaxis": left, "xaxis2": right, "xaxis3": left, "xaxis4": right})
    plot.layout.template = {}
    return plot.update_layout(
        height=400, margin={"l": 10, "r": 10, "t": 30, "b": 10}, legend=LEGEND_ON_TOP
    )


def ghost_curves(traces: Mapping[str, Trace]) -> go.Figure:
    """The last entry in full colour, and earlier ones ever fainter."""
    lines = []
    for age, (name, trace) in zip(range(len(traces) - 1, -1, -1), traces.items(), strict=True):
        ghost = {"color": translucent(GREY, max(0.2, 0.9 - 0.1 * age)), "width": 1.5}
        line = ghost if age else {"color": ORANGE, "width": 3}
        lines.append(go.Scatter(y=trace.gradient_norm.tolist(), name=name, mode="lines", line=line))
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
