"""Choosing one result of a run."""

from typing import Any

import streamlit as st

from picard_core import Result, Status
from picard_lab.model.analysis import AnalysisState
from picard_lab.runs.optima import foremost_fit
from picard_lab.runs.outcome import STATUS_WORDS
from picard_lab.store.run import Run
from picard_lab.ui.kinds import views_of
from picard_lab.ui.shared.controls import view_switch
from picard_lab.ui.shared.frame import go_to


def fit_names(run: Run) -> list[str]:
    if run.spec.layout.reasons:
        return [fit.solver_label for fit in run.spec.fits]
    if run.spec.kind == "race":
        return run.spec.labels()
    names = []
    for fit in run.spec.fits:
        seeds = {"start": fit.seed, "data seed": fit.data_seed, "resample": fit.resample_seed}
        part = ["the search"] * fit.search_only + ["the last stretch"] * bool(fit.after)
        names.append(
            ", ".join([fit.label, *part, *(f"{k} {v}" for k, v in seeds.items() if v is not None)])
        )
    return names


def number_in_address(name: str, allowed: list[int] | range) -> int | None:
    text = st.query_params.get(name, "")
    return int(text) if text.isdecimal() and int(text) in allowed else None


def result_picker(run: Run, available: list[int]) -> int:
    """The choice is kept in the page's address."""
    shown = number_in_address("fit", available)
    if shown is None:
        foremost = foremost_fit(run.spec, run.records())
        shown = foremost if foremost in available else available[0]
    index = st.selectbox(
        "Result",
        available,
        available.index(shown),
        format_func=fit_names(run).__getitem__,
        key=f"result-{run.id}-{shown}",
        label_visibility="collapsed",
        width=215,
    )
    if index != shown:
        go_to("Components", {"run": run.id, "fit": str(index)})
    return shown


def views_for(run: Run, analysis: AnalysisState[Any]) -> list[str]:
    second = ["Match"] if analysis.origin else ["Replay"] * (not run.spec.is_made_elsewhere)
    cleans = views_of(analysis.problem.kind).cleaning is not None
    return ["Inspect", *second, *["Clean"] * cleans, "Export"]


def view_picker(run: Run, views: list[str]) -> str:
    """Coming back to a run keeps its view. Another run opens on the first."""
    if st.session_state.get("viewed") != run.id and "view" not in st.query_params:
        st.session_state.pop("view", None)
    st.session_state.viewed = run.id
    return view_switch("View", views, "view")


def next_view(view: str, views: list[str]) -> None:
    """From looking at the components to cleaning, where there is any, and on to the export."""
    if view != "Export":
        cleans = "Clean" in views and view != "Clean"
        st.button(
            "Next: clean the data" if cleans else "Next: export",
            icon=":material/arrow_forward:",
            type="tertiary",
            on_click=st.session_state.update,
            kwargs={"view": "Clean" if cleans else "Export"},
        )


def convergence_note(result: Result | None) -> None:
    if result and result.status is not Status.converged:
        st.caption(
            f"This fit did not converge ({STATUS_WORDS[result.status]}). Its gradient norm is "
            f"{result.trace.gradient_norm[-1]:.1e}, so some components may still be mixed."
        )
