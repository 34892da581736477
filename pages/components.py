"""See what the components are."""

import streamlit as st

from picard_lab import kinds
from picard_lab.widgets.frame import link_to
from picard_lab.widgets.workspace import current_problem, current_run, page_header

run = current_run(["race"])
page_header("Components", run)
if run is None or not (records := run.records()):
    link_to("Compare", "There is no result yet. Run a solver first.")
else:
    index = st.selectbox("Result", list(records), format_func=run.spec.labels().__getitem__)
    problem = current_problem()
    kinds.part(problem.kind, "components").overview(problem, records[index].result)
