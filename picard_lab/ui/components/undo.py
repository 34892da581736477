"""Taking back the last change to a result's marks, labels or output options."""

import streamlit as st

from picard_lab.model.text import for_markdown
from picard_lab.store.history import last_step, undo
from picard_lab.store.run import Run
from picard_lab.ui.shared.stored_inputs import saving


def undo_button(run: Run, fit: int) -> None:
    """It takes back the step that it names, whatever another tab has done since."""
    step = last_step(run, fit)
    what = for_markdown(step.description) if step else ""
    st.button(
        f"**Undo** {what}",
        f"undo-{step and step.id}",
        f"Takes back {what}." if step else "Takes back a mark, a label or an export's setting.",
        on_click=saving(undo, run, step),
        icon=":material/undo:",
        disabled=step is None,
        width=290,  # whatever it says, or the cards would move under the pointer
    )
