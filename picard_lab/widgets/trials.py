"""Sliders for m and lambda_min that refit on release."""

import threading
from typing import Any

import numpy as np
import streamlit as st
from cachetools import LRUCache, cached

from picard_core.arrays import Array
from picard_core.criterion import LIKELIHOOD, approximate_hessian
from picard_core.fitting import WhiteData
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_lab.analysis import Analysis
from picard_lab.figures.tuning import eigenvalue_histogram, ghost_curves
from picard_lab.runs.marks import analysis_of
from picard_lab.runs.plans import settings_of
from picard_lab.runs.run import Run
from picard_lab.runs.spec import FitSpec, Shared
from picard_lab.widgets.chart import chart
from picard_lab.widgets.current_run import launch
from picard_lab.widgets.live import batch_line, follow
from picard_lab.widgets.workspace import store

LAMBDAS = [float(f"{digit}e{power}") for power in range(-4, 0) for digit in (1, 2, 5)] + [1.0]
_MOST_GHOSTS = 7


@cached(LRUCache(16), key=lambda analysis: analysis.key, lock=threading.Lock())
def _block_eigenvalues(analysis: Analysis[Any]) -> dict[str, Array]:
    n = analysis.n_components
    data = WhiteData.of(analysis.problem.matrix, n, "numpy")
    objective = Objective(data.kernel, LIKELIHOOD)
    places = {
        "At the start": np.eye(n),
        "At the end": analysis.result.unmixing @ data.whitening.dewhitener,
    }
    return {
        name: approximate_hessian(objective.evaluate(W, Depth.H2)).smallest_eigenvalues()[
            np.triu_indices(n, 1)
        ]
        for name, W in places.items()
    }


def slider_trials(run: Run | None) -> Run:
    """The trials on one dataset are one run. A move replaces it, and computes one new fit."""
    settings = settings_of("picard")
    last = (run.spec.fits[-1] if run else FitSpec("picard")).settings
    left, right = st.columns(2, gap="large")
    start = st.session_state.setdefault("trial-start", last)
    m = left.slider(
        "m",
        0,
        30,
        min(30, int(start["m"])),
        key="trial-m",
        persist_state="session",
        help=settings["m"].metadata["help"],
    )
    lambda_min = right.select_slider(
        "lambda_min",
        LAMBDAS,
        min(LAMBDAS, key=lambda value: abs(value - start["lambda_min"])),
        key="trial-lambda",
        persist_state="session",
        format_func="{:g}".format,
        help=settings["lambda_min"].metadata["help"],
    )
    wanted = FitSpec("picard", {"m": m, "lambda_min": lambda_min})
    moved = st.session_state.get("trial-last") != wanted
    st.session_state["trial-last"] = wanted
    if run is None or (moved and run.spec.fits[-1] != wanted):
        run = _add_trial(run, wanted)
    with left:
        follow(run, lambda: _curves(run))
    if records := run.records():
        with right:
            eigenvalues = _block_eigenvalues(analysis_of(store(), run, max(records)))
            st.markdown("Blocks left of the line are lifted to it, which shortens their steps.")
            chart(eigenvalue_histogram(eigenvalues, lambda_min), "block-eigenvalues")
    return run


def _add_trial(earlier: Run | None, wanted: FitSpec) -> Run:
    ghosts = [fit for fit in (earlier.spec.fits if earlier else ()) if fit != wanted]
    if earlier is not None and earlier.state().active:
        earlier.request_stop()
    disposable = earlier if earlier and not earlier.notes() else None  # not named, not marked
    return launch("trials", [*ghosts[-_MOST_GHOSTS:], wanted], Shared(), replacing=disposable)


def _curves(run: Run) -> None:
    records, fits = run.records(), run.spec.fits
    latest = records.get(len(fits) - 1)
    said = f"{latest.result.n_iter} iterations, {latest.result.status}." if latest else ""
    batch_line(run, len(records), said)
    names = ["m={m}, lambda_min={lambda_min:g}".format(**fit.settings) for fit in fits]
    chart(ghost_curves({names[i]: each.result.trace for i, each in records.items()}), "trials")
