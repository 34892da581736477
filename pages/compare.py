"""Race solvers on the current dataset."""

import streamlit as st

from picard_lab.ui.compare.ahead import prepare_ahead
from picard_lab.ui.compare.line_up import described, line_up_form
from picard_lab.ui.compare.race_view import live_race, live_repeats, starting_line
from picard_lab.ui.shared.current_run import current_run
from picard_lab.ui.shared.frame import link_to, next_step
from picard_lab.ui.shared.header import Header
from picard_lab.ui.shared.live import stop_button
from picard_lab.ui.shared.messages import plain_errors

run = current_run(["race", "repeats"])
header = Header("Compare solvers")
line_up = line_up_form(run)

controls, notices = st.container(horizontal=True, vertical_alignment="center"), st.container()
if controls.button("Run", type="primary", icon=":material/play_arrow:"):
    with notices, plain_errors():
        run = line_up.start()
with controls:
    stop_button(run, whole_series=True)
header.show(run)

if run is None:
    controls.markdown(
        "Press **Run**: each solver unmixes these signals into their sources, and the race shows "
        "which gets there first and which separates them best."
    )
    with header.end():
        link_to("Learn", "New to ICA? Start with a lesson")
    starting_line(described(fit.solver for fit in line_up.entries.values()))
else:
    with header.end():
        next_step("Components", "see the components", {"run": run.id})
    (live_race if run.spec.kind == "race" else live_repeats)(run, controls)
prepare_ahead()
