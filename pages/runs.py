"""Every stored run."""

import streamlit as st

from data_loaders.files.folders import size_of
from picard_lab.ui.runs.actions import one_run, overlay
from picard_lab.ui.runs.deleting import delete_button
from picard_lab.ui.runs.importing import import_control
from picard_lab.ui.runs.studies import has_studies, studies
from picard_lab.ui.runs.table import run_table
from picard_lab.ui.shared.controls import view_switch
from picard_lab.ui.shared.current_run import recent_run
from picard_lab.ui.shared.frame import link_to
from picard_lab.ui.shared.header import Header
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.stored_inputs import show_refusal
from picard_lab.ui.shared.workspace import store

current = recent_run()
header = Header("Runs")
header.show(current)
with header.end():
    shown = view_switch("List", ["Runs", *["Studies"] * has_studies()], "list")
if shown == "Studies":
    studies()
    st.stop()

show_refusal()
runs = store().runs()
top = st.container(horizontal=True, vertical_alignment="center")
with top:
    search = st.text_input(
        "Search",
        placeholder="Search",
        icon=":material/search:",
        label_visibility="collapsed",
        width=280,
        key="search",
        bind="query-params",
    )
    import_control()

if not runs:
    link_to("Compare", "There is no run yet. Start a race")
elif selected := run_table(runs, search, top, current):
    row = st.container(horizontal=True, vertical_alignment="center")
    with plain_errors():  # a damaged run can still be deleted
        if len(selected) == 1:
            one_run(selected[0], row)
        elif len(selected) == 2:
            overlay(selected, row)
    with row:
        delete_button(selected)

used = sum(size_of(store().root / name) for name in ("runs", "uploads", "matrices", "problems"))
top.caption(
    f"{len(runs):,} {'run' if len(runs) == 1 else 'runs'}, {used / 2**20:,.1f} MB on disk. "
    "Tick one to open or export it, or two to overlay them."
)
