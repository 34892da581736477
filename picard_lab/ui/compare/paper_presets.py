"""The six panels of the paper's figures, in one click."""

import streamlit as st

from picard_lab.runs.panels import FULL_SEEDS, PANELS, QUICK_SEEDS, panel_fits, panel_limits
from picard_lab.ui.shared.current_run import go_to_run, launch
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import current_data, current_problem


def paper_presets() -> None:
    with st.popover("The paper's experiments", icon=":material/science:"), plain_errors():
        name = st.radio(
            "PaperPanel",
            list(PANELS),
            format_func=lambda key: PANELS[key].label,
            horizontal=True,
            help="EEG, fMRI and patches use the current dataset if it is of that kind, or else the "
            "built-in one.",
        )
        quick = st.toggle(
            "Quick version",
            True,
            help=f"{QUICK_SEEDS} repeats and a short time budget, for a workshop. Otherwise "
            f"{FULL_SEEDS} repeats, which `picard-lab paper` also runs without a browser.",
        )
        if st.button("Start this panel"):
            panel = PANELS[name]
            own = panel.kind is not None and current_problem().kind == panel.kind
            data = current_data() if own else panel.data
            fits = panel_fits(data, QUICK_SEEDS if quick else FULL_SEEDS)
            go_to_run(launch("repeats", fits, panel_limits(quick), data=data))
