"""Marking many components at once."""

from typing import Any

import streamlit as st

from picard_lab.analysis import marking
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.config import THRESHOLD
from picard_lab.model.text import for_markdown
from picard_lab.store.marks import change_excluded
from picard_lab.store.run import Run
from picard_lab.ui.shared.stored_inputs import saving


def rule_row(run: Run, fit: int, analysis: AnalysisState[Any]) -> list[int]:
    """Return the components that the rule would mark, for the grid to show."""
    kind, name = kind_of(analysis.problem.kind), analysis.problem.kind
    if kind.clean is None or not (analysis.suggestions or analysis.labels):
        return []
    keys = f"rule-labels-{name}-{analysis.config.edition_used}", f"rule-threshold-{name}"

    def rule() -> marking.Rule:
        labels, threshold = (st.session_state[key] for key in keys)
        typed = {label: st.session_state.get(f"{keys[1]}-{label}") for label in labels}
        own = {label: value for label, value in typed.items() if value is not None}
        return marking.Rule(tuple(labels), threshold, own)

    def unmarked() -> list[int]:
        return [i for i in marking.picked(analysis, rule()) if i not in analysis.excluded]

    def mark() -> None:
        """By the labels and marks that the page showed, and a threshold that was just typed."""
        change_excluded(run, fit, dict.fromkeys(unmarked(), True))

    with st.container(horizontal=True, vertical_alignment="center"):
        labels = st.multiselect(
            "Labels to mark",
            kind.labels,
            kind.artefacts_in(analysis.config.edition_used),
            key=keys[0],
            placeholder="Labels to mark for removal",
            label_visibility="collapsed",
            width=470,
            persist_state="session",
        )
        st.markdown("above", width="content")
        st.number_input(
            "Threshold",
            0.0,
            1.0,
            THRESHOLD,
            0.05,
            key=keys[1],
            label_visibility="collapsed",
            width=125,
            persist_state="session",
        )
        with st.popover("By label", help="Give a label a threshold of its own."):
            for label in labels:
                st.number_input(
                    label,
                    0.0,
                    1.0,
                    None,
                    0.05,
                    key=f"{keys[1]}-{label}",
                    placeholder="as the others",
                    persist_state="session",
                )
        new = unmarked()
        st.button(
            f"Mark {len(new)} for removal" if new else "Nothing to mark",
            f"apply-rule-{run.id}-{fit}",
            on_click=saving(mark),
            type="primary" if new else "secondary",
            disabled=not new,
        )
        if new:
            st.caption("They have a dashed border.", width="content")
    if missing := marking.not_found(analysis, rule()):
        st.caption(for_markdown(" ".join(missing.values())))
    return new
