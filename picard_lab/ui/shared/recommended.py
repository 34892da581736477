"""One button: prepare, fit and label as an expert would."""

from dataclasses import replace

import streamlit as st

from picard_lab.analysis.workflow import resolve
from picard_lab.model.config import Config
from picard_lab.model.text import for_markdown
from picard_lab.store.data import dataset_of
from picard_lab.store.run import Run
from picard_lab.store.spec import Layout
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
        config, _ = resolve(
            dataset_of(store(), data),
            Config(options=data.options, recommended=True),
            lambda options: prepared(replace(data, options=dict(options))),
        )
    data, layout = (
        replace(data, options=config.options),
        Layout(reasons=config.reasons, edition=config.edition),
    )
    run = launch("race", [config.fit_spec()], config.fit_options, layout, data)
    go_to("Components", {"run": run.id})


def choices_made(run: Run, findings: list[str]) -> None:
    if not run.spec.layout.reasons:
        return
    with st.popover("What was chosen", icon=":material/auto_awesome:"):
        for title, lines in (
            (f"Recommended, edition {run.spec.layout.edition}, chose", run.spec.layout.reasons),
            ("In the data", findings),
        ):
            st.markdown(f"**{title}**\n" + "".join(f"\n- {for_markdown(each)}" for each in lines))
        link_to("Data", "Change the preparation", icon="database")
        link_to("Compare", "Change the solver", {"run": run.id}, icon="sports_score")
