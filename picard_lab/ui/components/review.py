"""Ending a review that a script asked for."""

import streamlit as st

from picard_lab.store.run import Run


def done_button(run: Run) -> None:
    if run.is_awaited():
        text = "Your script goes on, with the marks and labels made here."
        st.button("Done", "done", text, _end, (run,), type="primary", icon=":material/check:")


def _end(run: Run) -> None:
    run.end_review()
    st.session_state.reviewed = run.id


def stop_if_reviewed(run: Run | None) -> None:
    """The script is about to end this server."""
    if run and st.session_state.pop("reviewed", None) == run.id:
        st.success("Your marks are back in Python, and stay on the Runs page. Close this tab.")
        st.stop()
