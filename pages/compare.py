"""Race solvers on the current dataset."""

import streamlit as st

from picard_lab.runs.plans import repeated
from picard_lab.widgets.frame import link_to
from picard_lab.widgets.line_up import line_up_settings, solver_picker
from picard_lab.widgets.live import await_first_points, stop_button
from picard_lab.widgets.messages import plain_errors
from picard_lab.widgets.paper_presets import paper_presets
from picard_lab.widgets.race_view import live_race, live_repeats, starting_line
from picard_lab.widgets.workspace import (
    current_data,
    current_run,
    page_header,
    prepare_ahead,
    start_run,
)

run = current_run(["race", "repeats"])
header = st.container()
line_up = solver_picker(run)
with st.expander("Settings"):
    line_up_settings(line_up)
    paper_presets()

controls, notices = st.container(horizontal=True, vertical_alignment="center"), st.container()
if controls.button("Run", type="primary", icon=":material/play_arrow:"):
    with notices, plain_errors():
        if line_up.repeats == 1:
            run = start_run("race", line_up.fits(), line_up.shared)
            await_first_points(run)
        else:
            fits = repeated(line_up.fits(), current_data(), line_up.repeats)
            run = start_run("repeats", fits, line_up.shared)
with controls:
    stop_button(run)
with header:
    page_header("Compare solvers", run)

if run is None:
    controls.markdown(
        "Press **Run** to unmix this dataset with each solver. The first curve to reach the "
        "dotted line wins."
    )
    with controls:
        link_to("Learn", "New to ICA? Start with a lesson")
    starting_line()
    prepare_ahead()
else:
    view_controls = controls.container(
        horizontal=True, vertical_alignment="center", width="content"
    )
    with controls:
        link_to("Components", "See the components", {"run": run.id})
    (live_race if run.spec.kind == "race" else live_repeats)(run, view_controls)
