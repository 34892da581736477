"""Lesson 8: a fixed density suits only some sources, and a learned one follows them."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from picard_core import Result
from picard_core.arrays import Array
from picard_core.metrics import match
from picard_lab.figures.style import BLUE, LEGEND_ON_TOP, ORANGE, axis, figure, translucent
from picard_lab.model.spec import FitSpec
from picard_lab.ui.learn.common import as_table, formulas, full_tool_button, quick_fit
from picard_lab.ui.learn.plane import rotation
from picard_lab.ui.learn.predictions import Prediction, predict
from picard_lab.ui.shared.frames import Frame, Panel
from picard_lab.ui.shared.player import Slider, player, steps

QUESTION = "Picard expects peaked sources. What if they have another shape?"
SHAPES = ("peaked", "flat", "skewed", "bimodal")  # at 0, 1, 2 and 3
SOLVERS = {"picard": "Fixed density", "picard-adaptive": "Learned density"}
GRID = np.linspace(-4, 4, 97)
_N_SAMPLES = 4000
_BENDS = steps(0, 3, 0.1)
PREDICTIONS = [
    Prediction(
        "density",
        "Both sources become flat. What does the fixed density find?",
        "Two even blends of them",
        ["The sources, only more slowly", "Two even blends of them", "Nothing: it never converges"],
        "It looks for the peakiest blends, and a sum of two flat sources is peakier than either. "
        "So it converges, to the worst answer. A learned density fits whatever shape it meets. "
        "Only on the way from peaked to flat, where the sources are nearly Gaussian, does it have "
        "little to hold on to.",
    )
]


def _name(bend: float) -> str:
    before, share = SHAPES[int(bend)], bend % 1
    return f"{share:.0%} from {before} to {SHAPES[int(bend) + 1]}" if share else before


_SHAPE = Slider(
    "shape",
    "Shape",
    _BENDS,
    "Bends both sources: peaked, flat, skewed, bimodal.",
    names=[_name(bend) for bend in _BENDS],
)


def _standard(signals: Array) -> Array:
    return (signals - signals.mean(axis=-1, keepdims=True)) / signals.std(axis=-1, keepdims=True)


@lru_cache(maxsize=8)
def _shapes(seed: int) -> tuple[Array, Array]:
    """Each shape's sorted samples, and the order in which each source takes them."""
    rng, n = np.random.default_rng(seed), _N_SAMPLES
    drawn = [
        rng.laplace(size=n),
        rng.uniform(size=n),
        rng.beta(1, 2.2, size=n),
        rng.choice([-1, 1], n) + 0.35 * rng.standard_normal(n),
    ]
    return _standard(np.sort(drawn)), np.array([rng.permutation(n) for _ in range(2)])


def sources(bend: float, seed: int) -> Array:
    """Between two shapes each sample keeps its rank, so the picture bends and does not jump."""
    shapes, order = _shapes(seed)
    weights = np.maximum(0, 1 - np.abs(bend - np.arange(len(SHAPES))))
    return _standard((weights @ shapes)[order])


def mixture(bend: float, seed: int) -> Array:
    return np.array([[1.3, 0.4], [0.4, 0.8]]) @ rotation(25) @ sources(bend, seed)


@dataclass(frozen=True, eq=False)
class Found:
    result: Result
    components: Array  # in the sources' order, with their sign and variance
    correlation: float  # with the truth, of the worse one
    density: Array  # that the solver takes the first to have, on `GRID`


@lru_cache(maxsize=128)
def found(solver: str, bend: float, seed: int) -> Found:
    truth, mixed = sources(bend, seed), mixture(bend, seed)
    result = quick_fit(mixed, solver, tol=1e-5)
    Y = result.sources(mixed)
    correlations = np.corrcoef(truth, Y)[:2, 2:]
    pairs = match(np.abs(correlations))
    order = pairs.second[np.argsort(pairs.first)]
    scales = Y[order].std(axis=1) * np.sign(correlations[[0, 1], order])
    y = scales[0] * GRID
    if result.densities is None:
        density = 1 / (4 * np.cosh(y / 2) ** 2)
    else:
        density = np.exp(result.densities.log_density(int(order[0]), y))
    worse = float(pairs.correlation.min())
    return Found(result, Y[order] / scales[:, None], worse, density * abs(scales[0]))


def _fit_of_density(outcome: Found, title: str) -> go.Figure:
    heights, edges = np.histogram(outcome.components[0], np.linspace(-4, 4, 41), density=True)
    bars = go.Bar(
        x=(edges[1:] + edges[:-1]) / 2,
        y=heights.astype(np.float32),
        name="Component",
        marker_color=translucent(BLUE, 0.55),
    )
    line = go.Scatter(
        x=GRID,
        y=outcome.density.astype(np.float32),
        name="Density",
        mode="lines",
        line_color=ORANGE,
    )
    layout = {"xaxis": axis("y0 (standard deviations)"), "yaxis": axis("Density", range=[0, 0.8])}
    legend = LEGEND_ON_TOP | {"x": 1, "xanchor": "right", "y": 0.85}
    return figure([bars, line], 215, title=title, bargap=0, legend=legend, **layout)


def _cloud(outcome: Found) -> go.Figure:
    x, y = outcome.components[:, :700].astype(np.float32)
    marker = {"size": 3, "color": BLUE, "opacity": 0.55}
    square: dict[str, Any] = {"range": [-3.5, 3.5], "constrain": "domain"}
    return figure(
        [go.Scatter(x=x, y=y, mode="markers", marker=marker, hoverinfo="skip")],
        215,
        xaxis=axis("y0", **square),
        yaxis=axis("y1", scaleanchor="x", **square),
    )


def _draw(seed: int, bend: float) -> Frame:
    above, below = [], []
    for solver, title in SOLVERS.items():
        outcome = found(solver, bend, seed)
        text = f"{title}: correlates **{outcome.correlation:.2f}** with the true sources."
        above.append(Panel(f"density-{solver}", _fit_of_density(outcome, title)))
        below.append(Panel(f"cloud-{solver}", _cloud(outcome), text=text))
    return [above, below]


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with stage:
        (bend,) = player("density", [_SHAPE], partial(_draw, seed), seed)
    with text:
        st.write(
            "A solver's loss holds a guess at the sources' density: the orange line. The paper "
            "fixes it, and Adaptive Picard learns it from the data. Both unmix the same two "
            "signals here. A cloud that lines up with the axes is unmixed. Bend the sources."
        )
        predict(PREDICTIONS[0])
        formulas(
            r"The loss is $-\log|\det W| - \sum_i \mathrm{E}[\log p_i(y_i)]$. The paper takes "
            r"$p(y) = 1 / (4 \cosh^2(y/2))$. Adaptive Picard gives each source the likeliest "
            r"$p_i$ of a family with eight coefficients, at every $W$."
        )
        full_tool_button(
            lambda: as_table("Density lesson", mixture(bend, seed)), list(map(FitSpec, SOLVERS))
        )
