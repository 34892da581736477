"""Tune a solver's settings by eye, and measure how stable its components are."""

import streamlit as st

from picard_lab.widgets.stability_view import stability_panel
from picard_lab.widgets.sweep_form import sweep_controls
from picard_lab.widgets.sweep_view import live_sweep, metric_control
from picard_lab.widgets.trials import slider_trials
from picard_lab.widgets.workspace import current_run, page_header

with page_header("Tune", current_run(["sweep", "trials", "stability"], otherwise=[])):
    tool = st.segmented_control(
        "Tool",
        ["Sweep", "Sliders", "Stability"],
        default="Sweep",
        required=True,
        key="tool",
        bind="query-params",
        label_visibility="collapsed",
    )

if tool == "Sliders":
    slider_trials()
elif tool == "Stability":
    stability_panel()
else:
    folded = st.expander("Grid and settings")
    row = st.container(horizontal=True, vertical_alignment="center")
    with st.container():
        run = sweep_controls(current_run(["sweep"]), row, folded)
    if run is None:
        st.info(
            "Press **Run** to fit the data once for each pair of settings. A map fills in with "
            "what each pair costs, and shows whether any beats the default from the Picard paper."
        )
    else:
        with row:
            metric = metric_control()
        live_sweep(run, metric)
