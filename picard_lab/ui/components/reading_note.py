"""Saying that a stored run's files read differently today, and offering to run it again."""

from dataclasses import replace

import streamlit as st

from data_loaders import DataError, Problem
from picard_lab.model.text import for_markdown
from picard_lab.store.data import paths_of
from picard_lab.store.run import Run
from picard_lab.ui.shared.current_run import launch
from picard_lab.ui.shared.frame import go_to, link_to
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import prepared, store


def reading_note(run: Run, problem: Problem) -> None:
    if not problem.cautions:
        return
    st.warning(for_markdown(" ".join(problem.cautions)), icon=":material/history:")
    if (spec := run.spec).kind == "imported":
        return
    try:
        paths_of(store(), spec.data)
    except DataError:  # the caution has the remedy
        return
    try:
        rank = prepared(spec.data).rank
    except ValueError:
        link_to("Data", "Settle that on the Data page, to run it again")
        return
    hint = "A new run with the same settings, on today's reading. This run and its marks stay."
    if st.button("Run it again", type="primary", icon=":material/replay:", help=hint):
        with plain_errors():
            wanted = spec.fit_options.n_components  # today's reading may have fewer signals
            fit_options = replace(spec.fit_options, n_components=wanted and min(wanted, rank))
            kind = "race" if spec.is_made_elsewhere else spec.kind
            again = launch(kind, spec.fits, fit_options, spec.layout, spec.data)
            go_to("Components", {"run": again.id})
