"""Lesson 2: after whitening, a rotation is still missing."""

from functools import lru_cache, partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from picard_core.arrays import Array
from picard_core.fitting import WhiteData
from picard_lab.figures.style import BLUE, ORANGE, axis, figure
from picard_lab.model.spec import FitSpec
from picard_lab.ui.learn.common import as_table, formulas, full_tool_button, in_link
from picard_lab.ui.learn.plane import rotation, rotation_loss
from picard_lab.ui.learn.predictions import Prediction, predict
from picard_lab.ui.shared.frames import Frame, Panel, plain
from picard_lab.ui.shared.player import Slider, player

QUESTION = "Once two signals are uncorrelated, are they unmixed?"
PREDICTIONS = [
    Prediction(
        "whitening",
        "Both sources become Gaussian. What happens to the loss curve?",
        "It goes flat",
        ["Its minimum gets sharper", "Its minimum moves by 45 degrees", "It goes flat"],
        "A white Gaussian cloud is round, so no rotation looks better than another. ICA needs "
        "sources that are not Gaussian; at most one may be. Try it below.",
    )
]
ANGLES = np.arange(91)
_ANGLE = Slider("angle", "Rotation (degrees)", ANGLES.tolist(), "Applied to the whitened data.")
_MIXING = np.array([[1.5, 0.6], [0.6, 0.7]]) @ rotation(30).T


@lru_cache(maxsize=32)
def stages(gaussian: bool, seed: int) -> tuple[Array, Array, Array, Array]:
    """Sources, mixed, whitened, and the loss at each of `ANGLES`."""
    rng = np.random.default_rng(seed)
    sources = rng.standard_normal((2, 8000)) if gaussian else rng.laplace(0, 0.5**0.5, (2, 8000))
    mixed = _MIXING @ sources
    data = WhiteData.of(mixed, kernel="numpy")
    losses = np.array([rotation_loss(data, float(angle)) for angle in ANGLES])
    return sources, mixed, data.whitening.apply(mixed), losses


def _cloud(points: Array, title: str, letter: str) -> go.Figure:
    dots = go.Scatter(
        x=points[0, :900].astype(np.float32),
        y=points[1, :900].astype(np.float32),
        mode="markers",
        hoverinfo="skip",
        marker={"size": 3, "color": BLUE, "opacity": 0.55},
    )
    return figure(
        [dots],
        250,
        title=title,
        xaxis=axis(f"{letter}0 (a.u.)", range=[-4.5, 4.5], constrain="domain"),
        yaxis=axis(f"{letter}1 (a.u.)", range=[-4.5, 4.5], scaleanchor="x", constrain="domain"),
    )


@lru_cache(maxsize=8)
def _still(gaussian: bool, seed: int) -> list[Panel]:
    sources, mixed, *_ = stages(gaussian, seed)
    return [
        Panel("cloud-s", plain(_cloud(sources, "Sources", "s"))),
        Panel("cloud-x", plain(_cloud(mixed, "Mixed", "x"))),
    ]


def _draw(gaussian: bool, seed: int, angle: int) -> Frame:
    *_, white, losses = stages(gaussian, seed)
    turned = rotation(angle) @ white
    curve = go.Scatter(x=ANGLES, y=losses, mode="lines", line_color=BLUE, name="Loss")
    here = go.Scatter(
        x=[angle], y=[losses[angle]], marker={"size": 14, "color": ORANGE}, name="You"
    )
    span = [losses.mean() - 0.045, losses.mean() + 0.045]
    layout = {"xaxis": axis("Rotation (degrees)"), "yaxis": axis("Loss", range=span)}
    text = (
        f"Loss **{losses[angle]:.4f}**, which is {losses[angle] - losses.min():.4f} above the "
        f"lowest. Correlation between y0 and y1: **{abs(np.mean(turned[0] * turned[1])):.3f}**."
    )
    return [
        [*_still(gaussian, seed), Panel("cloud-y", _cloud(turned, "Whitened, then turned", "y"))],
        [Panel("rotation-loss", figure([curve, here], 190, showlegend=False, **layout), text=text)],
    ]


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with text:
        st.write(
            "Each dot is one moment of two signals. Independent peaky sources make a cross. Mixing "
            "skews it, and whitening makes it square again, but leaves it tilted: every rotation "
            "of white data is just as uncorrelated. Turn it until the loss is lowest."
        )
        predict(PREDICTIONS[0])
        link = in_link("gaussian", "In place of Laplace sources.")
        gaussian = st.toggle("Make both Gaussian", **link)
    with stage:
        player("whitening", [_ANGLE], partial(_draw, gaussian, seed), (gaussian, seed))
    with text:
        formulas(
            r"Whitening multiplies by $C^{-1/2}$, where $C$ is the covariance. The loss is "
            r"$-\log|\det W| + \sum_i \mathrm{E}[2 \log\cosh(y_i/2)]$, with $y = Wx$. Here $W$ "
            "is a rotation times a fixed scale, so only the second term changes."
        )
        full_tool_button(
            lambda: as_table("Whitening lesson", stages(gaussian, seed)[1]),
            [FitSpec("picard"), FitSpec("picard-o")],
        )
