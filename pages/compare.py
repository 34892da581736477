"""Race solvers on the current dataset."""

import streamlit as st

from picard_lab.figures.curves import MEASURES
from picard_lab.widgets.frame import link_to
from picard_lab.widgets.line_up import line_up_settings, solver_picker
from picard_lab.widgets.live import stop_button
from picard_lab.widgets.messages import plain_errors
from picard_lab.widgets.race_view import live_race, starting_line, view_controls
from picard_lab.widgets.workspace import current_problem, current_run, page_header, start_run

run = current_run(["race"])
page_header("Compare solvers", run)
line_up = solver_picker(run)
with st.expander("Settings"):
    line_up_settings(line_up)

controls, notices = st.container(horizontal=True, vertical_alignment="center"), st.container()
if controls.button("Run", type="primary", icon=":material/play_arrow:"):
    with notices, plain_errors():
        run = start_run("race", line_up.fits(), line_up.shared)
with controls:
    stop_button(run)

if run is None:
    st.info("Press **Run** to race these solvers. The first curve to reach the bottom wins.")
    starting_line()
    current_problem()  # prepared while the user reads, so that Run answers at once
else:
    with controls:
        view = view_controls(list(MEASURES))
        link_to("Components", "See the components", {"run": run.id})
    live_race(run, *view, current_problem().true_mixing)
