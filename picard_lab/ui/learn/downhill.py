"""Lesson 3: solvers' paths on the loss."""

from functools import lru_cache, partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from picard_core import Trace
from picard_core.arrays import Array
from picard_core.fitting import Fit, WhiteData
from picard_lab.figures.curves import Curve, convergence
from picard_lab.figures.style import LEGEND_ON_TOP, axis, figure, solver_style
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.ui.learn.common import as_table, formulas, full_tool_button
from picard_lab.ui.learn.plane import landscape, rotation, row_angles
from picard_lab.ui.learn.predictions import Prediction, predict
from picard_lab.ui.shared.frames import Frame, Panel, Plain, plain
from picard_lab.ui.shared.player import Slider, iteration_slider, player

QUESTION = "Every solver walks down the same loss. Why do some arrive, and others hover?"
PREDICTIONS = [
    Prediction(
        "downhill",
        "Infomax's step size is made ten times smaller. What happens?",
        "It starts slower, and hovers closer",
        ["It converges like Picard", "It starts slower, and hovers closer", "Nothing changes"],
        "Each small batch points in a slightly wrong direction, so Infomax jitters around the "
        "answer. A smaller step lowers that plateau, but takes longer to get there.",
    )
]
STEP_SIZES = [0.003, 0.01, 0.03, 0.1, 0.3, 1.0]
DEGREES = np.linspace(-25, 65, 61)
FIT_OPTIONS = FitOptions(max_iter=40)
_SLIDERS = [
    iteration_slider(range(FIT_OPTIONS.max_iter + 1), "iteration"),
    Slider(
        "step",
        "Infomax's step size",
        STEP_SIZES,
        "Fixed here. In practice it is lowered as the fit goes on.",
        0.3,
    ),
]


@lru_cache(maxsize=32)
def terrain(seed: int) -> tuple[Array, Array]:
    """The mixture, and its loss over the two angles."""
    mixed = rotation(33) @ np.random.default_rng(seed).laplace(size=(2, 2000))
    return mixed, landscape(WhiteData.of(mixed, kernel="numpy").whitening.apply(mixed), DEGREES)


def walkers(step_size: float) -> list[FitSpec]:
    infomax = FitSpec("infomax", {"step_size": step_size, "anneal": 1.0, "batch_size": 50})
    return [FitSpec("picard"), FitSpec("gradient-descent"), infomax]


@lru_cache(maxsize=256)
def walk(walker: int, step_size: float, seed: int) -> tuple[Array, Trace]:
    spec, data = walkers(step_size)[walker], WhiteData.of(terrain(seed)[0], kernel="numpy")
    fit = Fit(data, spec.method, spec.configured(), FIT_OPTIONS.limits())
    path = [fit.point.W]
    while fit.status is None:
        fit.step()
        path.append(fit.point.W)
    return row_angles(np.array(path)), fit.result().trace


def plateau(step_size: float, seed: int) -> float:
    return float(np.median(walk(2, step_size, seed)[1].gradient_norm[-15:]))


def _map(losses: Array, paths: list[Array], curves: list[Curve]) -> go.Figure:
    ground = go.Contour(
        x=DEGREES,
        y=DEGREES,
        z=np.log(losses - losses.min() + 1e-3).astype(np.float32),
        colorscale=[[0, "rgba(86,180,233,0)"], [1, "rgba(86,180,233,0.4)"]],
        ncontours=14,
        line={"color": "rgba(86,180,233,0.6)"},
        showscale=False,
        hoverinfo="skip",
    )
    lines = [
        go.Scatter(
            x=x.round(2).tolist(),
            y=y.round(2).tolist(),
            name=curve.label,
            **solver_style(curve.solver),
        )
        for (x, y), curve in zip(paths, curves, strict=True)
    ]
    span = [DEGREES[0], DEGREES[-1]]
    plot = figure(
        [ground, *lines],
        400,
        legend=LEGEND_ON_TOP,
        xaxis=axis("Direction of row 0 (degrees)", range=span),
        yaxis=axis("Direction of row 1 (degrees)", range=span),
    )
    return plot.update_traces(marker_maxdisplayed=0, marker_size=6, selector={"type": "scatter"})


@lru_cache(maxsize=32)
def _whole_walks(step_size: float, seed: int) -> tuple[Plain, Plain]:
    walks = [walk(0, 0.1, seed), walk(1, 0.1, seed), walk(2, step_size, seed)]
    curves = [
        Curve(spec.method.label, spec.solver, trace)
        for spec, (_, trace) in zip(walkers(step_size), walks, strict=True)
    ]
    paths = _map(terrain(seed)[1], [path for path, _ in walks], curves)
    return plain(paths), plain(convergence(curves).update_layout(legend=LEGEND_ON_TOP))


def _draw(seed: int, iteration: int, step_size: float) -> Frame:
    paths, descent = _whole_walks(step_size, seed)
    ground, *lines = paths["data"]
    so_far = [line | {part: line[part][: iteration + 1] for part in "xy"} for line in lines]
    now = {"type": "line", "x0": iteration, "x1": iteration, "yref": "paper", "y0": 0, "y1": 1}
    layout = descent["layout"] | {"shapes": [now | {"line": {"color": "grey", "width": 1}}]}
    text = f"Infomax ends near a gradient norm of **{plateau(step_size, seed):.1e}**."
    return [
        [
            Panel("paths", paths | {"data": [ground, *so_far]}),
            Panel("descent", descent | {"layout": layout}, text=text),
        ]
    ]


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with stage:
        _, step_size = player("downhill", _SLIDERS, partial(_draw, seed), seed)
    with text:
        st.write(
            "With two sources, an unmixing matrix is two directions and two lengths. The map shows "
            "the loss over the directions, with the innermost ring around the answer. Picard and "
            "gradient descent look at all the data before each step. Infomax takes many small "
            "steps, each on 50 random samples. Press Play."
        )
        predict(PREDICTIONS[0])
        formulas(
            r"The relative gradient is $G = \mathrm{E}[\tanh(y/2)\,y^\top] - I$, and a step is "
            r"$W \leftarrow (I - \alpha G)\,W$. The map takes the rows' lengths at their best."
        )
        full_tool_button(
            lambda: as_table("Downhill lesson", terrain(seed)[0]), walkers(step_size), FIT_OPTIONS
        )
