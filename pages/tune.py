"""Tune a solver's settings by eye, and measure how stable its components are."""

from picard_lab.ui.shared.controls import view_switch
from picard_lab.ui.shared.current_run import TOOLS, current_run
from picard_lab.ui.shared.header import Header
from picard_lab.ui.tune.stability_view import stability_panel
from picard_lab.ui.tune.sweep_view import sweep_panel
from picard_lab.ui.tune.trials import slider_trials

header = Header("Tune")
with header.row:
    kind = TOOLS[view_switch("Tool", TOOLS, "tool")]
run = current_run([kind])
header.show(run)
panel = {"sweep": sweep_panel, "trials": slider_trials, "stability": stability_panel}[kind]
header.show(panel(run))
