"""Which components can be trusted."""

import threading

import numpy as np
import streamlit as st
from cachetools import LRUCache, cached

from picard_core import Result, Status
from picard_core.arrays import Array
from picard_core.metrics import match, source_correlations
from picard_core.solvers import SOLVERS
from picard_core.stability import Stability, stability_of
from picard_lab.figures.clusters import STABLE, cluster_map, stability_bars
from picard_lab.runs.marks import problem_of_fit
from picard_lab.runs.plans import MOST_REFITS, refits
from picard_lab.runs.run import Run
from picard_lab.runs.spec import FitSpec, Shared
from picard_lab.widgets.chart import chart
from picard_lab.widgets.current_run import start_run
from picard_lab.widgets.frame import next_step
from picard_lab.widgets.live import batch_line, follow, stop_button
from picard_lab.widgets.messages import plain_errors
from picard_lab.widgets.settings_form import shared_form
from picard_lab.widgets.workspace import store

_SAME_COMPONENT = 0.8


@cached(LRUCache(3), key=lambda run: (run.folder, len(run.records())), lock=threading.Lock())
def _stability(run: Run) -> Stability | None:
    records = run.records()
    if 0 not in records or len(records) < 3:
        return None
    unmixings = [record.result.unmixing for record in records.values()]
    return stability_of(unmixings, problem_of_fit(store(), run).spectrum)


def stability_for(run: Run, fit: int, result: Result) -> Array | None:
    """Each component's index in the latest stability run of the same criterion, size and data.

    A component that resembles none of that run's was not found again, and gets 0.
    """
    wanted = (run.spec.matrix, run.spec.fits[fit].method.criterion, run.spec.shared.n_components)
    for other in store().readable_runs() if run.spec.fits[fit].data_seed is None else ():
        spec = other.spec
        alike = (spec.matrix, spec.fits[0].method.criterion, spec.shared.n_components) == wanted
        if (
            spec.kind == "stability"
            and alike
            and not other.state().active
            and (found := _stability(other))
        ):
            theirs = other.records()[0].result.unmixing
            spectrum = problem_of_fit(store(), run).spectrum
            pairs = match(source_correlations(result.unmixing, theirs, spectrum))
            return found.index[pairs.second] * (np.abs(pairs.correlation) > _SAME_COMPONENT)
    return None


def stability_panel(run: Run | None) -> Run | None:
    """The form starts from the run on the page. Return the run shown, which may be a new one."""
    fits = run.spec.fits if run else refits(FitSpec("picard"), 15, resample=True)
    with st.expander("Settings"), st.container(horizontal=True):
        shared = st.session_state.get("stability-shared") or (run.spec.shared if run else Shared())
        shared = st.session_state["stability-shared"] = shared_form(shared, "stability")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        pressed = st.button("Run", type="primary", icon=":material/play_arrow:")
        stop = st.container(width="content")
        solver = st.selectbox(
            "Solver",
            list(SOLVERS),
            list(SOLVERS).index(fits[0].solver),
            format_func=lambda name: SOLVERS[name].label,
            width=200,
            key="stability-solver",
            persist_state="session",
            help="It runs with its defaults.",
        )
        count = st.number_input(
            "Refits",
            2,
            MOST_REFITS,
            min(max(2, len(fits) - 1), MOST_REFITS),
            key="refits",
            persist_state="session",
            width=150,
            help="Each starts from another random rotation. One plain fit comes on top of them.",
        )
        resample = st.toggle(
            "Resample",
            fits[-1].resample_seed is not None,
            key="resample",
            persist_state="session",
            help="Draws the samples again, with replacement. Without it, only the start is tested.",
        )
    with st.container(), plain_errors():  # always there, so that what follows keeps its place
        if pressed:
            run = start_run("stability", refits(FitSpec(solver), count, resample), shared)
    with stop:
        stop_button(run)
    if run is None:
        st.info("Press **Run** to refit many times, and see which components always come back.")
        return None
    follow(run, lambda: batch_line(run, len(run.records())), seconds=0.5)
    if not run.state().active and (stability := _stability(run)):
        _findings(run, stability)
    return run


def _findings(run: Run, stability: Stability) -> None:
    unconverged = sum(each.result.status is not Status.converged for each in run.records().values())
    caveat = f" {unconverged} fits did not converge." if unconverged else ""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{np.sum(stability.index >= STABLE)} of {len(stability.index)} components are "
            f"stable**, with an index of {STABLE} or more.{caveat}",
            help="ICASSO's index: the mean correlation within a cluster of estimates, less that "
            "with all others.",
        )
        next_step("Components", "see the components", {"run": run.id})
    left, right = st.columns(2)
    with left:
        chart(stability_bars(stability), "stability", view=run.id)
    with right:
        chart(cluster_map(stability), "clusters", view=run.id)
