"""Deleting runs, after naming all that will go."""

import streamlit as st

from data_loaders.wording import counted, listed
from picard_lab.model.text import for_markdown
from picard_lab.store.files import StoreError
from picard_lab.store.marks import count_marks
from picard_lab.store.run import Run
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import store


def delete_button(runs: list[Run]) -> None:
    if st.button("Delete", icon=":material/delete:"):
        _confirm(runs)


@st.dialog("Delete for good?")
def _confirm(ticked: list[Run]) -> None:
    runs = ticked
    if len(ticked) == 1:
        st.markdown(f"This run will be deleted: {_describe(ticked[0])}.")
    else:
        st.markdown("These runs will be deleted. Untick any that should stay.")
        runs = [
            run
            for run in ticked
            if st.checkbox(_describe(run), True, f"delete-{run.id}", for_markdown(f"Run {run.id}"))
        ]
    with plain_errors():
        if runs and (uploads := store().uploads_deleted_with(runs)):
            names = for_markdown(listed(uploads, 12))
            st.markdown(f"So will the uploaded copies that no other run uses: {names}.")
    with st.container(horizontal=True):
        deleting = st.button("Yes, delete", type="primary", disabled=not runs)
        keeping = st.button("Keep")
    with plain_errors():
        for run in runs if deleting else ():
            if run.folder.exists():  # another tab may have been quicker
                store().delete(run)
        if deleting or keeping:
            st.rerun()


def _describe(run: Run) -> str:
    try:
        title, counts = run.title, zip(count_marks(run), ("mark", "label"), strict=True)
    except StoreError:
        return f"**Run {run.id}**, which cannot be read"
    work = listed([counted(count, noun) for count, noun in counts if count])
    return f"**{for_markdown(title)}**, of {for_markdown(run.when)}" + f", with {work}" * bool(work)
