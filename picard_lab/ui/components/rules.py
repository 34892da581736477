"""Marking many components at once, and taking that back."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from picard_lab.analysis import marking
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.config import THRESHOLD
from picard_lab.store.marks import change_excluded
from picard_lab.store.run import Run


def _history(run: Run, fit: int) -> list[dict[int, bool]]:
    history: list[dict[int, bool]] = st.session_state.setdefault(f"undo-{run.id}-{fit}", [])
    return history


def change_marks(
    run: Run, fit: int, analysis: AnalysisState[Any], wanted: Mapping[int, bool]
) -> None:
    """As one step for Undo."""
    changes = {i: is_out for i, is_out in wanted.items() if is_out != (i in analysis.excluded)}
    if changes:
        change_excluded(run, fit, changes)
        _history(run, fit).append({index: not is_out for index, is_out in changes.items()})
        st.rerun()


def rule_row(run: Run, fit: int, analysis: AnalysisState[Any]) -> list[int]:
    """Return the components that the rule would mark, for the grid to show."""
    kind, name = kind_of(analysis.problem.kind), analysis.problem.kind
    if kind.clean is None or not (analysis.suggestions or analysis.labels):
        return []
    with st.container(horizontal=True, vertical_alignment="center"):
        labels = st.multiselect(
            "Labels to mark",
            kind.labels,
            kind.artefacts,
            key=f"rule-labels-{name}",
            placeholder="Labels to mark for removal",
            label_visibility="collapsed",
            width=470,
            persist_state="session",
        )
        st.markdown("above", width="content")
        threshold = st.number_input(
            "Threshold",
            0.0,
            1.0,
            THRESHOLD,
            0.05,
            key=f"rule-threshold-{name}",
            label_visibility="collapsed",
            width=125,
            persist_state="session",
        )
        picked = marking.picked(analysis, marking.Rule(tuple(labels), threshold))
        new = [index for index in picked if index not in analysis.excluded]
        label = f"Mark {len(new)} for removal" if new else "Nothing to mark"
        if st.button(label, "apply-rule", type="primary" if new else "secondary", disabled=not new):
            change_marks(run, fit, analysis, dict.fromkeys(new, True))
        history = _history(run, fit)
        if st.button("Undo", icon=":material/undo:", disabled=not history) and history:
            change_excluded(run, fit, history.pop())
            st.rerun()
        if new:
            st.caption("They have a dashed border.", width="content")
    return new
