"""Lesson 6: four ways to fail, each to cause, recognise and mend."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

import signal_rank
from picard_core.arrays import Array
from picard_core.metrics import match
from picard_lab.figures.style import BLUE, axis, figure
from picard_lab.model.analysis import component_name
from picard_lab.model.spec import FitSpec
from picard_lab.ui.learn.common import as_table, formulas, full_tool_button, in_link, quick_fit
from picard_lab.ui.learn.predictions import Prediction, predict
from picard_lab.ui.shared.controls import view_switch
from picard_lab.ui.shared.frames import Frame, Panel
from picard_lab.ui.shared.player import Slider, player

QUESTION = "The solver converged. Are the components right?"
PREDICTIONS = [
    Prediction(
        "failures",
        "An assumption is broken. How does the solver usually tell you?",
        "It does not",
        ["It fails to converge", "It raises an error", "It does not"],
        "Converging means that a minimum of the loss was found, not that the model is right. "
        "The solver converges in all four failures. You have to know their signs.",
    )
]
N = 6
RECOVERED = 0.95


@dataclass(frozen=True)
class Failure:
    control: str
    levels: tuple[int, ...]  # from harmless to worst
    sign: str
    remedy: str


FAILURES = {
    "Sub-Gaussian sources": Failure(
        "Hums among the sources",
        (0, 1, 2, 3, 4),
        "A hum is flatter than a Gaussian, and the paper's density expects peaks. Components with "
        "a kurtosis near or below 0 are suspect.",
        "Use Extended Picard",
    ),
    "Too few samples": Failure(
        "Samples",
        (5000, 3000, 2000, 1000, 700, 500, 300, 200, 150, 100, 70, 50, 40, 30),
        "With few samples, some blend looks peaky by luck. Components that change when the data "
        "are resampled are suspect: see Stability, on Tune.",
        "Record 5,000 samples",
    ),
    "Lost rank": Failure(
        "Sensors that copy another",
        (0, 1, 2),
        "A bridged electrode or an average reference costs a dimension. The eigenvalues fall off "
        "a cliff. Picard Lab finds the cliff and fits fewer components, so some sources must "
        "share.",
        "Repair the sensors",
    ),
    "More sources than sensors": Failure(
        "Sources, for 6 sensors",
        (6, 7, 8, 9, 10, 11, 12),
        "There cannot be more components than sensors, so each holds several sources. Nothing in "
        "the fit says so: look for components that mix unrelated things.",
        "Add sensors",
    ),
}


@dataclass(frozen=True, eq=False)
class Trial:
    mixed: Array
    solver: str
    converged: bool
    correlations: Array  # absolute, true sources x components

    @property
    def n_recovered(self) -> int:
        return int(np.sum(match(self.correlations).correlation > RECOVERED))


@lru_cache(maxsize=64)
def trial(failure: str, level: int, mended: bool, seed: int) -> Trial:
    hums, samples, copies, n_sources = (
        level if name == failure else each.levels[0] for name, each in FAILURES.items()
    )
    rng, samples = np.random.default_rng(seed), 5000 if mended else samples
    sources = rng.laplace(size=(n_sources, samples))
    sources[:hums] = 2 * np.sin(np.outer(0.11 * np.sqrt([1, 2, 3, 5][:hums]), np.arange(samples)))
    mixed = rng.standard_normal((n_sources, n_sources))[: n_sources if mended else N] @ sources
    if not mended:
        mixed[1 : 1 + copies] = mixed[0]
    solver = "picard-extended" if mended and hums else "picard"
    result = quick_fit(mixed, solver, tol=1e-5)
    correlations = np.corrcoef(sources, result.sources(mixed))[:n_sources, n_sources:]
    return Trial(mixed, solver, result.status == "converged", np.abs(correlations))


def _likeness(correlations: Array) -> go.Figure:
    order = match(correlations).second
    heat = go.Heatmap(
        z=correlations[:, order],
        x=[component_name(index) for index in order],
        zmin=0,
        zmax=1,
        y=[f"s{index}" for index in range(len(correlations))],
        colorscale="Viridis",
        texttemplate="%{z:.2f}",
        showscale=False,
        hoverinfo="skip",
    )
    layout = {"xaxis": axis("Component"), "yaxis": axis("True source", autorange="reversed")}
    return figure([heat], 330, title="Correlation with the truth", **layout)


def _eigenvalues(mixed: Array) -> go.Figure:
    values = np.maximum(signal_rank.spectrum(mixed).eigenvalues, 1e-16)
    dots = go.Scatter(y=values, mode="lines+markers", line_color=BLUE)
    layout = {"xaxis": axis("Dimension"), "yaxis": axis("Eigenvalue", log=True, range=[-17, 2])}
    return figure([dots], 330, title="The sensors' correlation matrix", **layout)


def _draw(name: str, mended: bool, seed: int, level: int) -> Frame:
    tried = trial(name, level, mended, seed)
    text = (
        f"The solver {'converged' if tried.converged else 'did not converge'}, and recovered "
        f"**{tried.n_recovered} of {len(tried.correlations)} sources** above {RECOVERED}."
    )
    likeness = Panel("likeness", _likeness(tried.correlations), text=text, share=3)
    return [[likeness, Panel("dimensions", _eigenvalues(tried.mixed), share=2)]]


def show(seed: int) -> None:
    text, stage = st.columns([1, 2], gap="large")
    with text:
        st.write(
            "ICA assumes peaky, independent sources, enough samples, and a working sensor for each "
            "source. Here the truth is known, so a good result is a bright diagonal. Break one "
            "assumption at a time, see what it does, then mend it."
        )
        predict(PREDICTIONS[0])
    with stage:
        name = view_switch("Failure", FAILURES, "failure")
        failure, number = FAILURES[name], list(FAILURES).index(name)
        slider = Slider(
            f"level{number}", failure.control, failure.levels, "Further right is worse."
        )
        pictures, link = st.container(), in_link(f"mend{number}", "Fits again, with the remedy.")
        mended = st.toggle(f"Mend: {failure.remedy}", **link)
        with pictures:
            fixed = (name, mended, seed)
            (level,) = player("failures", [slider], partial(_draw, *fixed), fixed)
    tried = trial(name, level, mended, seed)
    with text:
        st.markdown(f"**How to recognise it.** {failure.sign}")
        formulas(
            r"A source suits the score $\psi$ if $\mathrm{E}[\psi'(y)]\,\mathrm{E}[y^2] > "
            r"\mathrm{E}[\psi(y)\,y]$. Extended Picard checks this at each step."
        )
        full_tool_button(lambda: as_table("Failure lesson", tried.mixed), [FitSpec(tried.solver)])
