"""Matrices as heat maps."""

import plotly.graph_objects as go

from picard_core.arrays import Array
from picard_core.metrics import Matching
from picard_lab.figures.style import axis, figure
from picard_lab.model.analysis import component_name
from picard_lab.model.text import for_plotly


def matched_correlations(
    correlations: Array, matching: Matching, first: str, second: str
) -> go.Figure:
    """Columns in matched order, so that agreement is a bright diagonal."""
    ordered = abs(correlations[matching.first][:, matching.second])
    heat = go.Heatmap(
        z=ordered.round(4).tolist(),
        x=[component_name(index) for index in matching.second],
        y=[component_name(index) for index in matching.first],
        zmin=0,
        zmax=1,
        colorscale="Viridis",
        colorbar={"title": {"text": "|Correlation|", "side": "right"}, "thickness": 12},
        hovertemplate="%{y} and %{x}: %{z}<extra></extra>",
    )
    return figure(
        [heat],
        420,
        xaxis=axis(for_plotly(second), constrain="domain"),
        yaxis=axis(for_plotly(first), autorange="reversed", scaleanchor="x", constrain="domain"),
    )
