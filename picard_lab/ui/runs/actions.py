"""What can be done with stored runs."""

from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from picard_lab.figures.curves import MEASURES, convergence
from picard_lab.model.spec import digest_of
from picard_lab.model.text import for_markdown
from picard_lab.runs.outcome import curves_of
from picard_lab.store.archive import MOST_UNPACKED, export_run, import_run
from picard_lab.store.run import Run
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.agreement import agreement
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.controls import criteria_note, view_controls
from picard_lab.ui.shared.current_run import address_of, go_to_run, launch
from picard_lab.ui.shared.frame import link_to
from picard_lab.ui.shared.live import stop_button
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.saving import saved_zip
from picard_lab.ui.shared.workspace import store
from picard_lab.ui.workshop import quota

_MOST_OVERLAID = 12


def import_control() -> None:
    with st.popover("Import", icon=":material/upload:"), plain_errors():
        upload = st.file_uploader("A run's ZIP, exported from this page", type="zip")
        if upload is not None and st.button("Import this run", type="primary"):
            room = MOST_UNPACKED
            if CONFIG.workshop:
                quota.check_upload(store(), upload.size)
                room = quota.room(store())
            go_to_run(import_run(store(), upload.name, upload, room))


def delete_button(runs: list[Run]) -> None:
    @st.dialog("Delete for good?")
    def confirm() -> None:
        what = "This run and its" if len(runs) == 1 else f"These {len(runs)} runs and their"
        st.write(f"{what} labels will be deleted, with any uploaded data that nothing else uses.")
        with st.container(horizontal=True):
            deleting, keeping = st.button("Yes, delete", type="primary"), st.button("Keep")
        with plain_errors():
            for run in runs if deleting else ():
                store().delete(run)
            if deleting or keeping:
                st.rerun()

    if st.button("Delete", icon=":material/delete:"):
        confirm()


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
    old = {"name": run.title, "note": str(notes.get("note", ""))}
    typed = {
        field: place.text_input(
            field.title(), old[field], longest, f"{field}-{run.id}-{hash(old[field])}", help=text
        )
        for field, place, longest, text in (
            ("name", left, 200, "Shown at the top of every page. Press Enter to save it."),
            ("note", right, 2000, "Search finds it, and the report carries it."),
        )
    }
    if changed := {field: text for field, text in typed.items() if text != old[field]}:
        with run.editing_notes() as notes:
            notes.update(changed)
        for field in changed:
            del st.session_state[f"{field}-{run.id}-{hash(old[field])}"]
        st.rerun()
    if message := run.state().message:
        st.warning(for_markdown(message))
    run.records()  # names any damage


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
