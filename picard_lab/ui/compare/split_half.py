"""Will it hold on new data? A race's solvers, each fitted on two halves."""

import streamlit as st

from picard_lab.analysis.quality import halves_sentence
from picard_lab.model.split_half import SAME_SOURCE
from picard_lab.model.text import for_markdown
from picard_lab.runs.outcome import unseen_rows, unseen_verdict
from picard_lab.store.fitted import problem_of_fit
from picard_lab.store.run import Run
from picard_lab.ui.shared.controls import plain_table
from picard_lab.ui.shared.split_half import check_control, findings_of, short_data_note
from picard_lab.ui.shared.workspace import store


def split_half_panel(run: Run) -> None:
    """For a race that has ended."""
    if not (indices := list(run.records())):
        return
    row = st.container(horizontal=True, vertical_alignment="center")
    row.markdown("**Will it hold on new data?**", width="content")
    findings, check = findings_of(run, indices)
    if len(findings) < len(indices):
        with row:
            check_control(run, indices, check)
    if not findings:
        return
    st.markdown(for_markdown(unseen_verdict(run.spec, findings)))
    plain_table(unseen_rows(run.spec, findings))
    short_data_note(run, findings, "Compare")
    cut = next(iter(findings.values())).cut
    st.caption(
        f"{halves_sentence(problem_of_fit(store(), run), cut)} Each was whitened and fitted alone, "
        "from its own random start, and its MIR was measured on the other. A component reappears "
        f"if the two fits' sources correlate above {SAME_SOURCE}. Sphering keeps each source close "
        "to one signal, so it reappears without finding anything: the count matters only beside "
        "a gain."
    )
