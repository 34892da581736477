"""See what the components are, clean the data with them, and take the result away."""

import streamlit as st

from data_loaders.arrays.checks import too_little
from picard_lab.runs.stability import stability_for
from picard_lab.store.marks import analysis_of
from picard_lab.store.spec import KIND_NAMES
from picard_lab.store.store import Store
from picard_lab.ui.components.detail import detail, open_component, removal_picker
from picard_lab.ui.components.earlier_marks import earlier_marks
from picard_lab.ui.components.export_panel import export_panel
from picard_lab.ui.components.forming import first_fit, forming
from picard_lab.ui.components.import_ica import import_control, matching
from picard_lab.ui.components.output_options import output_panel
from picard_lab.ui.components.overview import additions, overview, sort_control, suggest_button
from picard_lab.ui.components.reading_note import reading_note
from picard_lab.ui.components.replay import replay
from picard_lab.ui.components.result_picker import (
    convergence_note,
    next_view,
    number_in_address,
    result_picker,
    view_picker,
    views_for,
)
from picard_lab.ui.components.review import done_button, stop_if_reviewed
from picard_lab.ui.components.split_half import check_button, with_finding
from picard_lab.ui.components.undo import undo_button
from picard_lab.ui.kinds import views_of
from picard_lab.ui.shared.current_run import current_run
from picard_lab.ui.shared.doubts import fit_doubts
from picard_lab.ui.shared.header import Header
from picard_lab.ui.shared.live import seen_active, settled_fits
from picard_lab.ui.shared.recommended import choices_made
from picard_lab.ui.shared.split_half import short_data_note
from picard_lab.ui.shared.stored_inputs import show_refusal
from picard_lab.ui.shared.workspace import store

run = current_run(KIND_NAMES, otherwise=["race", "imported"])
stop_if_reviewed(run)
header = Header("Components")
header.show(run)
available = settled_fits(run) if run else []
asked = number_in_address("fit", range(len(run.spec.fits))) if run else None

if run and seen_active(run) and (not available or asked not in [None, *available]):
    forming(run, asked)
elif run is None or not available:
    first_fit()
else:
    with st.container(horizontal=True, vertical_alignment="center"):
        fit = result_picker(run, available)
        with st.spinner("Reading the data"):
            analysis = analysis_of(Store.of(run), run, fit)
            views = views_of(analysis.problem.kind)
        analysis, check = with_finding(run, fit, analysis)
        jobs = views_for(run, analysis)
        job = view_picker(run, jobs)
        order = sort_control(analysis) if job in ("Inspect", "Replay", "Clean") else []
        choices_made(run, analysis.problem.notes)
        if job == "Inspect":
            suggest_button(run, fit, analysis)
            check_button(run, fit, analysis, check)
            additions(run, fit, analysis)
            import_control(analysis.problem.kind)
    with header.end():
        undo_button(run, fit)
        next_view(job, jobs)
        done_button(run)
    show_refusal()
    reading_note(run, analysis.problem)
    if limits := too_little(analysis.problem):
        st.info(" ".join(limits), icon=":material/info:")
    convergence_note(analysis.iterated)
    fit_doubts(run, fit, analysis.result)
    if analysis.split_half and job == "Inspect":
        short_data_note(run, {fit: analysis.split_half}, "Components")
    earlier_marks(run)

    if job == "Replay":
        replay(run, fit, analysis, order)
    elif job == "Match":
        matching(run, analysis)
    elif job == "Clean" and views.cleaning:
        with st.container(horizontal=True, vertical_alignment="center"):
            removal_picker(run, fit, analysis, order)
            output_panel(run, fit, analysis)
        views.cleaning(analysis)
    elif job == "Export":
        output_panel(run, fit, analysis)
        export_panel(run, fit, analysis)
    else:
        stability = stability_for(store(), run, fit, analysis.iterated)
        if (index := number_in_address("ic", order)) is not None:
            detail(run, fit, analysis, index, order, stability)
        elif (clicked := overview(run, fit, analysis, order, stability)) is not None:
            open_component(clicked)
            st.rerun()
