"""Before there is a result: starting a fit, and its curve and components so far."""

import streamlit as st

from picard_lab.figures.curves import convergence
from picard_lab.figures.style import LEGEND_ON_TOP
from picard_lab.model.spec import FitOptions
from picard_lab.runs.outcome import curves_of
from picard_lab.store.data import dataset_of
from picard_lab.store.marks import analysis_of
from picard_lab.store.run import Run
from picard_lab.store.tuned import tuned_fit
from picard_lab.ui.components.import_ica import import_control
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.current_run import start_run
from picard_lab.ui.shared.gallery import cards_of, gallery
from picard_lab.ui.shared.live import follow, settled_fits, state_line, stop_button
from picard_lab.ui.shared.recommended import recommended_button, run_recommended
from picard_lab.ui.shared.workspace import current_data, store

_SHOWN = 10
_SECONDS = 0.7  # each look draws new pictures


def first_fit() -> None:
    st.info("There is no result on this dataset yet.")
    with st.container(horizontal=True):
        is_recommended = recommended_button()
        is_plain = st.button("Run Picard", icon=":material/play_arrow:")
        import_control(dataset_of(store(), current_data()).kind)
    if is_recommended:
        run_recommended()
    if is_plain:
        start_run("race", [tuned_fit(store(), current_data(), "picard")], FitOptions())
        st.rerun()


def forming(run: Run, asked: int | None) -> None:
    """Until the fit that was asked for has ended, or else until any has."""
    fit = asked or 0
    row = st.container(horizontal=True, vertical_alignment="center")
    with row:
        stop_button(run, whole_series=True)
    row.caption(
        "The largest components so far, which change places as they form. They can be opened once "
        "the fit has ended, and Stop keeps them as they are."
    )

    def show() -> None:
        record, label = run.record(fit), run.spec.fits[fit].label
        progress = f"{label} is at iteration {record.result.n_iter}." if record else ""
        state_line(run.state(), progress)
        left, right = st.columns([3, 2])
        with right:
            curves = curves_of(run.spec, {fit: record} if record else {})
            plot = convergence(curves, tol=run.spec.fit_options.tol, height=340)
            chart(plot.update_layout(legend=LEGEND_ON_TOP), "forming", view=run.id)
        if record is not None:
            with left:
                analysis = analysis_of(store(), run, fit)
                shown = range(min(_SHOWN, analysis.n_components))
                gallery(cards_of(analysis, shown), "forming")

    def has_ended() -> bool:
        settled = settled_fits(run)
        return bool(settled) if asked is None else asked in settled

    follow(run, show, _SECONDS, until=has_ended)
