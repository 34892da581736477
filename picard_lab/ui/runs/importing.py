"""Importing a run's ZIP, and choosing between its marks and those that are already here."""

from itertools import groupby

import streamlit as st

from picard_lab.model.text import for_markdown
from picard_lab.store.archive import MOST_UNPACKED, import_run, notes_in_zip
from picard_lab.store.history import Change, describe_changes, differences, edit_notes
from picard_lab.store.run import Run
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.current_run import go_to_run
from picard_lab.ui.shared.frame import go_to
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import store
from picard_lab.ui.workshop import quota


def import_control() -> None:
    with st.popover("Import", icon=":material/upload:"), plain_errors():
        upload = st.file_uploader("A run's ZIP, exported from this page", type="zip")
        if upload is None:
            return
        key = f"import-{upload.file_id}"
        if key in st.session_state:
            _choose_marks(*st.session_state[key])
        elif st.button("Import this run", type="primary"):
            room = MOST_UNPACKED
            if CONFIG.workshop:
                quota.check_upload(store(), upload.size)
                room = quota.room(store())
            run = import_run(store(), upload.name, upload, room)
            if not (changes := differences(run, notes_in_zip(upload))):
                go_to_run(run)
            st.session_state[key] = run, changes
            st.rerun()


def _choose_marks(run: Run, changes: list[Change]) -> None:
    """Only the changes that are listed are made."""
    lines = []
    for fit, own in groupby(changes, lambda change: change.key.fit):
        where = "" if fit is None or len(run.spec.fits) == 1 else f"{run.spec.labels()[fit]}: "
        lines += [f"- {for_markdown(where + each)}" for each in describe_changes(list(own))]
    st.markdown(
        f"**{for_markdown(run.title)}** is already here, and differs from the ZIP. "
        "Taking the ZIP's means:"
    )
    with st.container(height=220 if len(lines) > 7 else "content", border=False):
        st.markdown("\n".join(lines))
    with st.container(horizontal=True):
        keeps = st.button("Keep mine")
        takes = st.button("Take the ZIP's", help="Undo, on Components, takes it back.")
    if keeps:
        go_to_run(run)
    if takes:
        wanted = {change.key: change.after for change in changes}
        edit_notes(run, lambda _: wanted, "taking the ZIP's marks")
        fits = [str(change.key.fit) for change in changes if change.key.fit is not None]
        go_to("Components", {"run": run.id} | ({"fit": fits[0]} if fits else {}))
