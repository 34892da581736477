"""What can be done with stored runs."""

from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from picard_lab.figures.curves import MEASURES, convergence
from picard_lab.model.spec import digest_of
from picard_lab.model.text import for_markdown
from picard_lab.runs.outcome import curves_of
from picard_lab.store.archive import export_run
from picard_lab.store.run import Run
from picard_lab.ui.shared.agreement import agreement
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.controls import criteria_note, view_controls
from picard_lab.ui.shared.current_run import address_of, go_to_run, launch
from picard_lab.ui.shared.frame import link_to
from picard_lab.ui.shared.live import stop_button
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.saving import saved_zip
from picard_lab.ui.shared.stored_inputs import stored_input
from picard_lab.ui.shared.workspace import store

_MOST_OVERLAID = 12


def one_run(run: Run, row: DeltaGenerator) -> None:
    spec, notes = run.spec, run.notes()
    with row:
        page, query = address_of(run)
        link_to(page, "Open", query)
        link_to("Components", "See the components", {"run": run.id})
        if run.state().active:
            stop_button(run)
        again = not spec.is_made_elsewhere and st.button("Run again", icon=":material/replay:")
        with st.popover("Export", icon=":material/download:"), plain_errors():
            _export(run)
    if again:
        go_to_run(launch(spec.kind, spec.fits, spec.fit_options, spec.layout, spec.data))
    left, right = st.columns([1, 2])
    text = "Shown at the top of every page. Press Enter to save it."
    name = stored_input(f"name-{run.id}", run.title, partial(_set_text, run, "name"))
    left.text_input("Name", max_chars=200, help=text, **name)
    text, typed = "Search finds it, and the report carries it.", str(notes.get("note", ""))
    note = stored_input(f"note-{run.id}", typed, partial(_set_text, run, "note"))
    right.text_input("Note", max_chars=2000, help=text, **note)
    if message := run.state().message:
        st.warning(for_markdown(message))
    run.records()  # names any damage


def _set_text(run: Run, field: str, _: str, text: str) -> None:
    with run.editing_notes() as notes:
        notes[field] = text


def _export(run: Run) -> None:
    text = "Without them the ZIP is small, and shows curves but no components."
    with_data, own = st.checkbox("With its data", True, help=text), store()
    write = partial(export_run, own, run, with_data) if st.button("Download as ZIP") else None
    with st.spinner("Writing the ZIP", show_time=True):
        key = digest_of([run.id, with_data, run.notes()])
        saved_zip(f"picard-lab-run-{run.id}.zip", key, write)


def overlay(runs: list[Run], row: DeltaGenerator) -> None:
    if any(run.spec.layout.origin for run in runs):
        st.info("An imported ICA has no curve. Open it, and compare the two under Match.")
        return
    same_data = len({run.spec.matrix for run in runs}) == 1
    with row:
        view = view_controls(list(MEASURES) if same_data else ["Gradient norm"])
    curves, results = [], {}
    for letter, run in zip("AB", runs, strict=True):
        records = dict(list(run.records().items())[:_MOST_OVERLAID])
        st.caption(for_markdown(f"{letter}: {run.title}"))
        for index, curve in zip(records, curves_of(run.spec, records), strict=True):
            curves.append(replace(curve, label=f"{letter}: {curve.label}"))
            if run.spec.fits[index].data_seed is None:
                results[curves[-1].label] = (run, index)
    chart(
        convergence(curves, view.cost, view.measure, log_cost=view.log_cost),
        "overlay",
        view=f"{view}",
    )
    criteria_note(curves)
    if same_data and len(results) > 1:
        st.subheader("Did they find the same thing?", anchor=False)
        agreement(results, len(results) - 1)
