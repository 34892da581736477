"""How much of each component is in each signal."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from picard_core.arrays import Array
from picard_lab.figures.style import BLUE, ORANGE, axis, figure
from picard_lab.model.text import for_plotly

WEIGHT = "Weight (signal's SD)"


def _named(names: Sequence[str], **more: Any) -> dict[str, Any]:
    """Names go on ticks, not in the data: Plotly would read "2024" as a number or a date."""
    every = -(-len(names) // 32)
    ticks = [for_plotly(name if len(name) < 25 else name[:22] + "...") for name in names[::every]]
    return axis("", tickvals=list(range(0, len(names), every)), ticktext=ticks, **more)


def weight_matrix(weights: Array, signals: Sequence[str], components: Sequence[str]) -> go.Figure:
    limit = float(np.abs(weights).max())
    heat = go.Heatmap(
        z=weights.round(4).tolist(),
        zmin=-limit,
        zmax=limit,
        colorscale=[[0, BLUE], [0.5, "#f4f4f4"], [1, ORANGE]],
        colorbar={"title": {"text": WEIGHT, "side": "right"}, "thickness": 12},
        text=[[f"{each} in {for_plotly(name)}" for each in components] for name in signals],
        hovertemplate="%{text}: %{z}<extra></extra>",
    )
    return figure(
        [heat],
        int(np.clip(90 + 26 * (len(signals) + 1), 260, 700)),
        xaxis=_named(components, showgrid=False),
        yaxis=_named(signals, autorange="reversed", showgrid=False),
    )


def weight_bars(weights: Array, signals: Sequence[str], height: int = 260) -> go.Figure:
    bars = go.Bar(
        y=weights.tolist(),
        marker={"color": np.where(weights < 0, BLUE, ORANGE).tolist()},
        hovertext=[for_plotly(name) for name in signals],
        hovertemplate="%{hovertext}: %{y:.3f}<extra></extra>",
    )
    return figure([bars], height, xaxis=_named(signals), yaxis=axis(WEIGHT))
