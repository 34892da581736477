"""Stability: each component's index, and a map of all the estimates."""

import numpy as np
import plotly.graph_objects as go

from picard_core.arrays import Array
from picard_core.stability import Stability
from picard_lab.figures.style import BLUE, GREY, LEGEND_ON_TOP, ORANGE, PALETTE, axis, figure
from picard_lab.model.analysis import component_name

STABLE = 0.8


def stability_bars(stability: Stability) -> go.Figure:
    order = np.argsort(-stability.index)
    names = [component_name(k) for k in order]
    colours = [BLUE if value >= STABLE else GREY for value in stability.index[order]]
    bars = go.Bar(x=names, y=stability.index[order], name="Stability index", marker_color=colours)
    dots = go.Scatter(
        x=names,
        y=stability.best_match[order],
        name="Best-match correlation",
        mode="markers",
        marker={"color": ORANGE, "symbol": "diamond"},
    )
    layout = {"xaxis": axis("Component"), "yaxis": axis("From 0 to 1", range=[0, 1.03])}
    plot = figure([bars, dots], 400, legend=LEGEND_ON_TOP, **layout)
    return plot.add_hline(STABLE, line={"color": GREY, "dash": "dot", "width": 1})


def _plane(similarity: Array) -> Array:
    """Classical scaling: the two directions in which these estimates differ most."""
    centred = similarity - similarity.mean(axis=0)
    values, vectors = np.linalg.eigh(centred - centred.mean(axis=1, keepdims=True))
    points = (vectors * np.sqrt(np.maximum(values, 0)))[:, -2:]
    return np.pad(points, ((0, 0), (2 - points.shape[1], 0)))


def cluster_map(stability: Stability) -> go.Figure:
    """Clusters are placed by their distances, and each one's estimates spread at one scale."""
    from sklearn.manifold import smacof

    n = len(stability.index)
    members = [stability.cluster_of == k for k in range(n)]
    between = np.array(
        [[stability.similarity[np.ix_(a, b)].mean() for b in members] for a in members]
    )
    distance = np.sqrt(1 - np.minimum(between, 1)) * (1 - np.eye(n))
    centres = np.zeros((n, 2))
    if n > 1:
        centres = smacof((distance + distance.T) / 2, n_init=1, eps=1e-5, random_state=0)[0]
    clouds = []
    for k, inside in enumerate(members):
        x, y = (
            centres[k] + 0.6 / np.sqrt(n) * _plane(stability.similarity[np.ix_(inside, inside)])
        ).T
        name = f"{component_name(k)}: {inside.sum()} estimates, index {stability.index[k]:.2f}"
        marker = {"color": PALETTE[k % len(PALETTE)], "size": 6, "opacity": 0.75}
        clouds.append(
            go.Scatter(x=x, y=y, mode="markers", marker=marker, hovertext=name, hoverinfo="text")
        )
    numbers = go.Scatter(
        x=centres[:, 0], y=centres[:, 1] + 0.05, text=list(range(n)), mode="text", hoverinfo="skip"
    )
    hidden = {"visible": False}
    return figure(
        [*clouds, numbers],
        400,
        title="One dot for each estimate. A tight cluster is stable.",
        xaxis=hidden,
        yaxis=hidden | {"scaleanchor": "x"},
        showlegend=False,
    )
