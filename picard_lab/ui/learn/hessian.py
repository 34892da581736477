"""Lesson 4: the Hessian, H2 and H1, side by side."""

from functools import lru_cache, partial
from itertools import combinations

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from picard_core.arrays import Array
from picard_core.criterion import LIKELIHOOD, approximate_hessian
from picard_core.fitting import WhiteData
from picard_core.hessian import BlockHessian, exact_hessian
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_lab.figures.style import BLUE, LEGEND_ON_TOP, ORANGE, axis, figure
from picard_lab.model.spec import FitSpec
from picard_lab.ui.learn.common import (
    DEPENDENCE_HELP,
    as_table,
    dependent_mixture,
    formulas,
    full_tool_button,
    in_link,
    quick_fit,
)
from picard_lab.ui.learn.predictions import Prediction, predict
from picard_lab.ui.shared.frames import Frame, Panel
from picard_lab.ui.shared.player import Slider, player, steps

QUESTION = "How much of the loss's curvature can be had cheaply?"
PREDICTIONS = [
    Prediction(
        "hessian",
        "At the solution, are H2 and H1 always close to H?",
        "Only if the sources are truly independent",
        ["Always", "Only if the sources are truly independent", "Never"],
        "With independent sources all three agree at the solution. Raise the dependence, and "
        "they part even there, H1 the most. Real data are like that.",
    )
]
N = 4
_UNMIXED = Slider(
    "unmixed", "Unmixed", steps(0, 1, 0.05), "0 is far from the solution, and 1 is at it."
)
PAIRS = list(combinations(range(N), 2))
# The diagonal first, then each (i, j) beside its (j, i), which shows the blocks.
_ENTRIES = [(i, i) for i in range(N)] + [entry for i, j in PAIRS for entry in ((i, j), (j, i))]


@lru_cache(maxsize=32)
def solved(dependence: float, seed: int) -> tuple[Array, Array]:
    mixed = dependent_mixture(N, 30_000, dependence, seed)
    return mixed, quick_fit(mixed, tol=1e-4).unmixing


def hessians(unmixed: float, dependence: float, seed: int) -> tuple[dict[str, Array], BlockHessian]:
    """H, H2 and H1 as 16 x 16 matrices, and H2's blocks, part of the way to the solution."""
    mixed, unmixing = solved(dependence, seed)
    data = WhiteData.of(mixed, kernel="numpy")
    skew = np.triu(np.ones((N, N)), 1) - np.tril(np.ones((N, N)), -1)
    remix = np.eye(N) + 0.6 * (1 - unmixed) * skew
    remix *= (0.85 + 0.15 * unmixed) / np.linalg.norm(remix, axis=1, keepdims=True)
    W = remix @ unmixing @ data.whitening.dewhitener
    objective = Objective(data.kernel, LIKELIHOOD)
    H2, H1 = (
        approximate_hessian(objective.evaluate(W, depth)) for depth in (Depth.H2, Depth.GRADIENT)
    )
    tensors = {
        "H": exact_hessian(W @ data.whitening.apply(mixed)),
        "H2": H2.dense(),
        "H1": H1.dense(),
    }
    order = [N * i + j for i, j in _ENTRIES]
    return {name: H.reshape(N * N, -1)[np.ix_(order, order)] for name, H in tensors.items()}, H2


def error(matrices: dict[str, Array], name: str) -> float:
    return float(np.linalg.norm(matrices[name] - matrices["H"]) / np.linalg.norm(matrices["H"]))


def _heat(matrix: Array, title: str) -> go.Figure:
    names = [f"({i},{j})" for i, j in _ENTRIES]
    # A square root, so that small entries off the blocks are seen.
    heat = go.Heatmap(
        z=np.sqrt(np.abs(matrix)),
        x=names,
        y=names,
        zmin=0,
        zmax=1.4,
        colorscale="Viridis",
        showscale=False,
        customdata=matrix,
        hovertemplate="%{y}, %{x}: %{customdata:.3f}<extra></extra>",
    )
    bare = {"showticklabels": False, "constrain": "domain", "showgrid": False}
    return figure(
        [heat],
        250,
        title=title,
        xaxis=bare,
        yaxis=bare | {"autorange": "reversed", "scaleanchor": "x"},
    )


def _lifted(H2: BlockHessian, lambda_min: float) -> go.Figure:
    names, places = [f"({i},{j})" for i, j in PAIRS], tuple(np.array(PAIRS).T)
    before, after = (H.smallest_eigenvalues()[places] for H in (H2, H2.regularised(lambda_min)))
    bars = [
        go.Bar(x=names, y=before, name="As computed", marker_color=BLUE),
        go.Bar(
            x=names, y=after, name="Lifted", marker={"color": ORANGE, "pattern": {"shape": "/"}}
        ),
    ]
    plot = figure(
        bars,
        200,
        xaxis=axis("Block of H2"),
        yaxis=axis("Smallest eigenvalue"),
        legend=LEGEND_ON_TOP,
    )
    return plot.add_hline(lambda_min, line={"color": "grey", "dash": "dot"})


def _draw(dependence: float, lambda_min: float, seed: int, unmixed: float) -> Frame:
    matrices, H2 = hessians(unmixed, dependence, seed)
    titles = {name: f"{name}, off by {error(matrices, name):.0%}" for name in matrices}
    titles["H"] = "H, exact"
    text = (
        "A block with a negative eigenvalue would send the solver uphill, and one near zero much "
        "too far. Such blocks are lifted to lambda_min: now "
        f"**{H2.regularised(lambda_min).n_regularised} of {len(PAIRS)}**."
    )
    return [
        [Panel(f"hessian-{name}", _heat(each, titles[name])) for name, each in matrices.items()],
        [Panel("lifted-blocks", _lifted(H2, lambda_min), share=2), Panel(text=text)],
    ]


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with text:
        st.write(
            "The Hessian H holds the loss's curvature, and tells a solver how far to step. It is "
            "costly. H2 keeps only its 2 x 2 blocks, and H1 estimates even those. Both assume that "
            "the signals are independent. Dark is zero. Slide towards the solution."
        )
        predict(PREDICTIONS[0])
        link = in_link("misfit", DEPENDENCE_HELP)
        dependence = st.slider("Dependence", 0.0, 1.0, 0.0, 0.1, **link)
        link = in_link("floor", "The lowest eigenvalue that a block may have.")
        lambda_min = st.select_slider(
            "lambda_min", [0.001, 0.01, 0.03, 0.1, 0.3], 0.01, format_func="{:g}".format, **link
        )
    with stage:
        fixed = (dependence, lambda_min, seed)
        player("hessian", [_UNMIXED], partial(_draw, *fixed), fixed)
    with text:
        formulas(
            r"$H_{ijkl} = \delta_{il}\delta_{jk} + \delta_{ik}\,\mathrm{E}[\psi'(y_i)\,y_j y_l]$. "
            r"H2 drops the terms with $j \ne l$. H1 also replaces $\mathrm{E}[\psi'(y_i)\,y_j^2]$ "
            r"by $\mathrm{E}[\psi'(y_i)]\,\mathrm{E}[y_j^2]$."
        )
        names = ("quasi-newton-h1", "quasi-newton-h2", "truncated-newton")
        full_tool_button(
            lambda: as_table("Hessian lesson", solved(dependence, seed)[0]),
            [FitSpec(name, {"lambda_min": lambda_min}) for name in names],
        )
