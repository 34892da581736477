"""One cell of a sweep: why it costs what it does, and taking its settings away."""

import numpy as np
import streamlit as st

from data_loaders.wording import counted
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.model.text import for_markdown
from picard_lab.runs.sweep import Cell, Sweep
from picard_lab.runs.sweep_report import command_line, python_line, ratio_text
from picard_lab.store.run import Run
from picard_lab.store.tuned import choices, choose
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.current_run import go_to_run, launch
from picard_lab.ui.shared.frame import next_step
from picard_lab.ui.shared.workspace import current_data, store
from picard_lab.ui.tune.figures import cost_split, step_details


def cell_details(run: Run, sweep: Sweep, cell: Cell, metric: str) -> None:
    if cell.failure:
        st.error(for_markdown(f"{cell.fit.label} failed: {cell.failure}"))
    default = sweep.default
    if not (cell.results and default.results):
        return
    fit = FitSpec(cell.fit.solver, cell.fit.settings)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(for_markdown(fit.label), anchor=False, width="content")
        text = "For this solver's later fits on this dataset."
        if st.button("Use these settings", icon=":material/check:", help=text):
            choose(store(), run.spec.data, fit)
            if not fit.changes:
                st.toast("These are the defaults, and later fits use them.")
        text = "Against the default, the whole way."
        if st.button("Race it on Compare", icon=":material/sports_score:", help=text):
            fits = [FitSpec(default.fit.solver), fit]
            go_to_run(launch("race", fits, run.spec.fit_options, data=run.spec.data))
    chosen_settings(run.spec.fit_options)
    common = min(len(cell.results), len(default.results))
    said = "The default"
    if cell is not default:
        said = ratio_text(sweep, cell, metric) if sweep.ratio(cell, metric) else "No ratio"
    flaw = f" It cannot win: {cell.flaw}." if cell.flaw else ""
    st.markdown(f"{said}, from {counted(common, 'start')}.{flaw}")
    pair = {"Default": default} | ({} if cell is default else {fit.label: cell})
    splits = {name: np.mean(sweep.split(each)[:common], axis=0) for name, each in pair.items()}
    chart(cost_split(splits), "cost-split")
    traces = {name: each.results[0].trace for name, each in pair.items()}
    chart(step_details(traces), "steps", view=f"{run.id}{cell.fit.key}")


def chosen_settings(fit_options: FitOptions | None = None) -> None:
    """Those in use on this dataset, with the same in a script and in a terminal."""
    own, data, fit_options = store(), current_data(), fit_options or FitOptions()
    for solver, choice in choices(own, data).items():
        with st.container(border=True):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"Later fits on this dataset use **{for_markdown(choice.fit.label)}**.")
                st.button(
                    "Back to the defaults",
                    f"forget-{solver}",
                    on_click=choose,
                    args=(own, data, FitSpec(solver)),
                    type="tertiary",
                    icon=":material/undo:",
                )
                next_step("Compare", "race with them")
            st.code(python_line(choice.fit, fit_options), "python", wrap_lines=True)
            st.code(command_line(choice.fit, fit_options), "bash", wrap_lines=True)
