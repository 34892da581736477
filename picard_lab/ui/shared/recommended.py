"""One button: prepare, fit and label as an expert would."""

from dataclasses import replace

import streamlit as st

from picard_lab.analysis.recommending import recommended
from picard_lab.model.spec import FitOptions
from picard_lab.model.text import for_markdown
from picard_lab.store.data import dataset_of
from picard_lab.store.run import Run
from picard_lab.ui.shared.current_run import launch
from picard_lab.ui.shared.frame import go_to, link_to
from picard_lab.ui.shared.workspace import current_data, prepared, store

_HELP = (
    "Prepares, fits and labels these data as an expert would, and lists each choice. Whatever you "
    "have set stays."
)


def recommended_button(is_primary: bool = True, disabled: bool = False) -> bool:
    pressed = st.button(
        "Recommended",
        type="primary" if is_primary else "secondary",
        icon=":material/auto_awesome:",
        help=_HELP,
        disabled=disabled,
    )
    return pressed and not disabled


def run_recommended() -> None:
    data = current_data()
    with st.spinner("Looking at the data", show_time=True):
        choices = recommended(dataset_of(store(), data), data.options)
    data = replace(data, options=choices.options)
    fit_options = choices.limits(FitOptions(), prepared(data))
    run = launch("race", [choices.fit], fit_options, {"recommended": choices.reasons}, data)
    go_to("Components", {"run": run.id})


def choices_made(run: Run, findings: list[str]) -> None:
    if not run.spec.reasons:
        return
    with st.popover("What was chosen", icon=":material/auto_awesome:"):
        for title, lines in (("Recommended chose", run.spec.reasons), ("In the data", findings)):
            st.markdown(f"**{title}**\n" + "".join(f"\n- {for_markdown(each)}" for each in lines))
        link_to("Data", "Change the preparation", icon="database")
        link_to("Compare", "Change the solver", {"run": run.id}, icon="sports_score")
