"""Open a dataset, see it, and choose how it is prepared."""

import streamlit as st

from picard_lab import kinds
from picard_lab.widgets.current_run import recent_run
from picard_lab.widgets.data_sources import data_sources
from picard_lab.widgets.data_summary import findings, headline
from picard_lab.widgets.header import Header
from picard_lab.widgets.messages import plain_errors
from picard_lab.widgets.opening import open_data, unsettled_notice
from picard_lab.widgets.preparation_form import preparation_form
from picard_lab.widgets.workspace import (
    current_problem,
    follow_data_in_address,
    put_data_in_address,
)

follow_data_in_address()
put_data_in_address()
Header("Data").show(recent_run())
controls, view = st.columns([1, 2.1], gap="medium")
notices = view.container()

with controls:
    opening = data_sources()
    applying, pending = preparation_form()
with notices:
    if choose := applying or opening:
        with plain_errors():
            open_data(choose)
    unsettled_notice()

with view, plain_errors():
    problem = current_problem()
    headline(problem, pending)
    findings(problem)
    kinds.part(problem.kind, "preview").preview(problem)
