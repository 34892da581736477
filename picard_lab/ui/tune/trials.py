"""Sliders for m and lambda_min that refit on release."""

import streamlit as st

from picard_lab.analysis.components import block_eigenvalues
from picard_lab.model.spec import FitSpec, Shared
from picard_lab.runs.plans import settings_of
from picard_lab.store.marks import analysis_of
from picard_lab.store.run import Run
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.current_run import launch
from picard_lab.ui.shared.live import batch_line, follow
from picard_lab.ui.shared.workspace import store
from picard_lab.ui.tune.figures import eigenvalue_histogram, ghost_curves

LAMBDAS = [float(f"{digit}e{power}") for power in range(-4, 0) for digit in (1, 2, 5)] + [1.0]
_MOST_GHOSTS = 7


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
            eigenvalues = block_eigenvalues(analysis_of(store(), run, max(records)))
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
