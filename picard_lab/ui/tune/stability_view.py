"""Which components can be trusted."""

import numpy as np
import streamlit as st

from picard_core import Status
from picard_core.solvers import SOLVERS
from picard_core.stability import Stability
from picard_lab.analysis.resampling import block_length
from picard_lab.model.plans import MOST_REFITS, refits
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.runs.stability import run_stability
from picard_lab.store.run import Run
from picard_lab.store.tuned import tuned_fit
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.current_run import start_run
from picard_lab.ui.shared.frame import next_step
from picard_lab.ui.shared.live import batch_line, follow, stop_button
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.settings_form import shared_form, solver_select
from picard_lab.ui.shared.workspace import current_data, current_problem, store
from picard_lab.ui.tune.clusters import STABLE, cluster_map, stability_bars


def stability_panel(run: Run | None) -> Run | None:
    """The form starts from the run on the page. Return the run shown, which may be a new one."""
    fits = run.spec.fits if run else refits(FitSpec("picard"), 15, resample=True)
    with st.expander("Settings"), st.container(horizontal=True):
        fit_options = st.session_state.get("stability-shared") or (
            run.spec.fit_options if run else FitOptions()
        )
        fit_options = st.session_state["stability-shared"] = shared_form(fit_options, "stability")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        pressed = st.button("Run", type="primary", icon=":material/play_arrow:")
        stop = st.container(width="content")
        solver = solver_select(
            list(SOLVERS),
            fits[0].solver,
            "stability-solver",
            "With its defaults, or the settings chosen for this dataset.",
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
            help="Draws the samples again, with replacement, and in blocks if neighbours are "
            "alike. Without it, only the start is tested.",
        )
    with st.container(), plain_errors():  # always there, so that what follows keeps its place
        if pressed:
            fit = tuned_fit(store(), current_data(), solver)
            block = block_length(current_problem().matrix, fit.method.criterion)
            run = start_run("stability", refits(fit, count, resample, block), fit_options)
    with stop:
        stop_button(run, whole_series=True)
    if run is None:
        st.info("Press **Run** to refit many times, and see which components always come back.")
        return None
    follow(run, lambda: batch_line(run, len(run.records())), seconds=0.5)
    if not run.state().active and (stability := run_stability(store(), run)):
        _findings(run, stability)
    return run


def _findings(run: Run, stability: Stability) -> None:
    unconverged = sum(each.result.status is not Status.converged for each in run.records().values())
    caveat = f" {unconverged} fits did not converge." if unconverged else ""
    if (last := run.spec.fits[-1]).resample_seed is not None:
        how = f"in blocks of {last.resample_block:,}" if last.resample_block > 1 else "one by one"
        caveat += f" Samples were drawn {how}."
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
