"""Lesson 5: what the preconditioner and the memory each buy."""

from functools import lru_cache, partial
from typing import Any

import streamlit as st

from picard_core import Result
from picard_core.arrays import Array
from picard_lab.figures.curves import Curve, convergence
from picard_lab.figures.style import LEGEND_ON_TOP
from picard_lab.model.spec import FitOptions, FitSpec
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

QUESTION = "If the cheap Hessian is good, why add a memory to it?"
PREDICTIONS = [
    Prediction(
        "why_picard",
        "The sources become dependent. Who suffers most?",
        "Quasi-Newton",
        ["Quasi-Newton", "Picard", "Neither"],
        "On ideal data H2 is nearly exact, and quasi-Newton is typically the quickest. On "
        "dependent data H2 is wrong in the same way at every step, and only a memory can "
        "learn that. Set m to 0, and Picard is quasi-Newton. A few steps give most of the "
        "gain.",
    )
]
FIT_OPTIONS = FitOptions(max_iter=150)
_DEPENDENCE = Slider("dependence", "Dependence", steps(0, 1, 0.05), DEPENDENCE_HELP)


def mixture(dependence: float, seed: int) -> Array:
    return dependent_mixture(10, 3000, dependence, seed)


@lru_cache(maxsize=512)
def outcome(solver: str, m: int | None, dependence: float, seed: int) -> Result:
    settings: dict[str, Any] = {} if m is None else {"m": m}
    return quick_fit(mixture(dependence, seed), solver, max_iter=FIT_OPTIONS.max_iter, **settings)


def _contenders(m: int) -> list[FitSpec]:
    return [FitSpec("picard", {"m": m}), FitSpec("quasi-newton-h2"), FitSpec("lbfgs")]


def _draw(m: int, seed: int, dependence: float) -> Frame:
    curves, counts = [], []
    for fit in _contenders(m):
        result = outcome(fit.solver, m if fit.solver == "picard" else None, dependence, seed)
        curves.append(Curve(fit.label, fit.solver, result.trace))
        counts.append(f"{fit.label} **{'over ' * (result.status != 'converged')}{result.n_iter}**")
    plot = convergence(curves, tol=FIT_OPTIONS.tol)
    # Fixed axes, so that only the curves move.
    plot.update_layout(
        legend=LEGEND_ON_TOP, xaxis_range=[0, FIT_OPTIONS.max_iter], yaxis_range=[-9, 0.3]
    )
    return [[Panel("why-picard", plot, text=f"Iterations to converge: {', '.join(counts)}.")]]


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with text:
        st.write(
            "Quasi-Newton trusts H2 completely. L-BFGS knows nothing of ICA, and learns the "
            "curvature from its last few steps. Picard starts from H2, and corrects it with its "
            "last `m` steps. Start with ideal data, then make them more like real ones."
        )
        predict(PREDICTIONS[0])
        link = in_link("memory", "How many past steps it keeps.")
        m = st.slider("Picard's memory m", 0, 15, 7, **link)
    with stage:
        (dependence,) = player("why-picard", [_DEPENDENCE], partial(_draw, m, seed), (m, seed))
    with text:
        formulas(
            r"Quasi-Newton steps along $-\tilde H^{-1} G$. L-BFGS keeps $m$ pairs of a step $s$ "
            r"and the change $y$ in the gradient, and corrects a first guess at the Hessian until "
            r"it maps $s$ to $y$. Its guess is a multiple of $I$; Picard's is $\tilde H$."
        )
        full_tool_button(
            lambda: as_table("Why Picard lesson", mixture(dependence, seed)),
            _contenders(m),
            FIT_OPTIONS,
        )
