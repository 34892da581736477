"""The run that the user is at, and starting another."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import streamlit as st

from picard_core.settings import checked_number
from picard_lab.model.spec import DataRef, FitOptions, FitSpec
from picard_lab.runs.engine import ENGINE
from picard_lab.store.data import problem_to_fit
from picard_lab.store.files import StoreError
from picard_lab.store.run import Run
from picard_lab.store.spec import KIND_NAMES, Layout, RunSpec
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.frame import go_to
from picard_lab.ui.shared.live import run_series
from picard_lab.ui.shared.unapplied import check_applied
from picard_lab.ui.shared.workspace import (
    current_data,
    follow_data_in_address,
    prepared,
    put_data_in_address,
    remember_data,
    store,
)
from picard_lab.ui.workshop import quota
from picard_lab.ui.workshop.classroom import CLASSROOM

TOOLS = {"Sweep": "sweep", "Sliders": "trials", "Stability": "stability"}  # on Tune, and their runs
_MOST_REMEMBERED = 20


def current_run(kinds: Collection[str], otherwise: Collection[str] | None = None) -> Run | None:
    """The run in the page's address, if it is of these kinds. Otherwise the most recent one."""
    run = _linked_run()
    if run is None or run.spec.kind not in kinds:
        follow_data_in_address()
        run = recent_run(otherwise or kinds)
    _arrive_at(run)
    return run


def _find_run(run_id: str) -> Run | None:
    return store().run(run_id) or (store().run_of_any_study(run_id) if run_id else None)


def _linked_run() -> Run | None:
    wanted = st.query_params.get("run", "")
    run = _find_run(wanted)
    if run and (checked := run.spec.layout.checked_run):  # a check is shown with its run
        run = _find_run(checked)
    if run is None and "run" in st.query_params:
        del st.query_params["run"]
        st.warning("That link's run is not here. It was deleted, or it belongs to someone else.")
    return run


def recent_run(kinds: Collection[str] = KIND_NAMES) -> Run | None:
    """On the current dataset: the last opened, or else the latest that no lesson started."""
    own, data, opened = store(), current_data().key, st.session_state.get("opened", [])
    for run in chain(filter(None, map(own.run, opened)), own.runs()):
        with suppress(StoreError):  # a damaged one is passed over
            is_own = run.id in opened or not (run.spec.is_lesson or run.spec.layout.checked_run)
            if is_own and run.spec.kind in kinds and run.spec.data.key == data:
                run.state(), run.notes()  # either may be what is damaged
                return run
    return None


def _arrive_at(run: Run | None) -> None:
    """Select its dataset, and put it in the address, so that a reload shows it again."""
    if run is not None:
        remember_data(run.spec.data)
    if run is None or run.spec.kind == "trials":  # each move of a slider replaces that run
        st.query_params.pop("run", None)
        put_data_in_address()
        return
    st.query_params.pop("data", None)
    earlier = [each for each in st.session_state.get("opened", []) if each != run.id]
    st.session_state.opened = [run.id, *earlier[:_MOST_REMEMBERED]]
    if st.query_params.get("run") != run.id:
        st.query_params["run"] = run.id


def address_of(run: Run) -> tuple[str, dict[str, str]]:
    """The page that shows a run, and its query."""
    if (checked := _find_run(run.spec.layout.checked_run or "")) is not None:
        return "Compare" if checked.spec.kind == "race" else "Components", {"run": checked.id}
    if run.spec.is_made_elsewhere:
        return "Components", {"run": run.id}
    for tool, kind in TOOLS.items():
        if run.spec.kind == kind:
            return "Tune", {"run": run.id, "tool": tool}
    return "Compare", {"run": run.id}


def go_to_run(run: Run) -> None:
    go_to(*address_of(run))


def launch(
    kind: str,
    fits: Sequence[FitSpec],
    fit_options: FitOptions,
    layout: Layout | None = None,
    data: DataRef | None = None,
    replacing: Run | None = None,
    is_lesson: bool = False,
) -> Run:
    """By default on the current dataset.

    A batch takes over the finished fits of the run that it is `replacing`, which is deleted.
    """
    data = data or current_data()
    if not is_lesson and data.content_key == current_data().content_key:
        check_applied(current_data())  # whose options Recommended has added to
    if (count := fit_options.n_components) and count > 1:
        checked_number("n_components", count, 1, math.inf, whole=True)
    problem = prepared(data, problem_to_fit)
    spec = replace(RunSpec.of(kind, data, problem, fits, fit_options, layout), is_lesson=is_lesson)
    terms: dict[str, Any] = {"scheduler": CONFIG.scheduler}
    if replacing is not None:
        terms["replaces"] = replacing.id
    if CONFIG.workshop:
        quota.check_run(store(), problem.matrix.nbytes)
        terms |= {"allowance": quota.RUN_SECONDS, "replayable": data.source != "upload"}
    # Taken first: a second click ends this script at its next look at the session.
    series = set() if is_lesson else run_series(kind, data)
    run = ENGINE.start(store(), spec, problem, **terms)
    series.add(run.id)
    if CONFIG.workshop:
        CLASSROOM.note_run(run)
    return run


def start_run(
    kind: str,
    fits: Sequence[FitSpec],
    fit_options: FitOptions,
    layout: Layout | None = None,
) -> Run:
    """Launch a run that this page will show."""
    if shown := st.query_params.get("run"):  # which may have been started before a reload
        run_series(kind, current_data()).add(shown)
    run = launch(kind, fits, fit_options, layout)
    _arrive_at(run)
    return run
