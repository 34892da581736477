"""Open a dataset, see it, and choose how it is prepared."""

import streamlit as st

from picard_lab.ui.data.opening import open_data, unsettled_notice
from picard_lab.ui.data.preparation_form import preparation_form
from picard_lab.ui.data.roles_panel import roles_if_refused, settled_roles, unsettled_roles
from picard_lab.ui.data.sources import data_sources
from picard_lab.ui.data.summary import findings, headline
from picard_lab.ui.data.uploads import without_unreadable
from picard_lab.ui.kinds import views_of
from picard_lab.ui.shared.current_run import recent_run
from picard_lab.ui.shared.first_step import room_for_first_step
from picard_lab.ui.shared.header import Header
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import (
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
    with plain_errors():
        if choose := applying or opening:
            open_data(choose)
    with plain_errors():
        if choose := without_unreadable():
            open_data(choose)
    unsettled_notice()
    unsettled_roles()

with view, plain_errors():
    with roles_if_refused():
        problem = current_problem()
    headline(problem, pending)
    with room_for_first_step():
        settled_roles(problem)
        findings(problem)
        views_of(problem.kind).preview(problem)
