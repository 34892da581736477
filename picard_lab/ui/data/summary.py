"""What ICA will be given, in words and as a spectrum."""

import streamlit as st

from data_loaders import Problem
from picard_lab.model.text import for_markdown
from picard_lab.ui.data.eigenvalues import eigenvalue_spectrum
from picard_lab.ui.data.opening import discard_changes, unsettled_data
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.frame import go_to
from picard_lab.ui.shared.recommended import recommended_button, run_recommended
from picard_lab.ui.shared.unapplied import unapplied_changes
from picard_lab.ui.shared.workspace import current_data


def headline(problem: Problem, pending: bool) -> None:
    """`pending` changes, even to data that did not open, come before the next step."""
    waiting = " :orange-badge[Press Apply to use the changed preparation]" * pending
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"Open now: **{for_markdown(current_data().label)}**{waiting}")
        if unapplied_changes(current_data()):
            text = "Return to the preparation and the roles that are in use."
            st.button("Discard", "changes-reset", text, discard_changes, type="tertiary")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(problem.summary(), anchor=False)
        label, icon = "Next: compare solvers", ":material/arrow_forward:"
        is_recommended = recommended_button(not unsettled_data(), pending)
        if st.button(label, icon=icon, disabled=pending) and not pending:
            go_to("Compare")
    if is_recommended:
        run_recommended()


def findings(problem: Problem) -> None:
    notes, spectrum = st.columns([3, 2])
    sentences = problem.notes or ["Nothing was guessed, dropped or changed."]
    notes.markdown("\n".join(f"- {for_markdown(' '.join(each.split()))}" for each in sentences))
    with spectrum:
        figure = eigenvalue_spectrum(problem.eigenvalues, problem.rank, problem.estimated_rank)
        chart(figure, "eigenvalues", view=current_data().key)
