"""Where the user is: their store, their dataset and their run."""

import threading
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.uploaded_file_manager import UploadedFile

from data_loaders import Problem
from picard_lab import kinds
from picard_lab.config import CONFIG
from picard_lab.runs.data import DEFAULT_DATA, problem_of
from picard_lab.runs.engine import ENGINE
from picard_lab.runs.files import StoreError
from picard_lab.runs.run import Run
from picard_lab.runs.spec import DataRef, FitSpec, RunSpec, Shared
from picard_lab.runs.store import Store, default_home
from picard_lab.text import for_markdown
from picard_lab.widgets.frame import link_to
from picard_lab.workshop import quota
from picard_lab.workshop.door import visitor_home


def store() -> Store:
    return Store(visitor_home(st.context.cookies) if CONFIG.workshop else default_home())


def add_upload(uploads: Sequence[UploadedFile]) -> DataRef:
    if CONFIG.workshop:
        quota.check_upload(store(), sum(upload.size for upload in uploads))
    return store().add_upload([(upload.name, upload) for upload in uploads])


def current_data() -> DataRef:
    if "data" not in st.session_state:
        st.session_state.data = store().current_data() or DEFAULT_DATA
    data: DataRef = st.session_state.data
    return data


def prepared(data: DataRef) -> Problem:
    with st.spinner("Reading and preparing the data", show_time=True):
        problem = problem_of(store(), data)
    if CONFIG.workshop:
        quota.check_matrix(problem.matrix.size)
    return problem


def current_problem() -> Problem:
    return prepared(current_data())


def prepare_ahead() -> None:
    """Prepare the dataset while the user reads, so that Run answers at once.

    It waits a moment first, since importing MNE would hold up the rest of the page.
    """
    own, data = store(), current_data()

    def prepare() -> None:
        with suppress(ValueError, MemoryError):  # Run will say what is wrong
            kinds.part(problem_of(own, data).kind, "preview")

    if st.session_state.get("prepared-ahead") != data:
        st.session_state["prepared-ahead"] = data
        timer = threading.Timer(0.8, prepare)
        timer.daemon = True
        timer.start()


def choose_data(data: DataRef) -> None:
    """Make `data` the current dataset. If it cannot be prepared, raise and change nothing."""
    prepared(data)
    _remember(data)


def _remember(data: DataRef) -> None:
    if data != current_data():
        st.session_state.data = data
        with suppress(StoreError):  # a read-only store only forgets the choice
            store().set_current_data(data)


def page_header(title: str, run: Run | None = None) -> DeltaGenerator:
    """The title, and beside it the dataset and run that the page shows. Return that row."""
    data = run.spec.data if run else current_data()
    row = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    with row:
        st.title(title, anchor=False, width="content")
        link_to("Data", f"Dataset: **{for_markdown(data.label)}**")
        if run is not None:
            name = run.notes().get("name") or f"{run.created.astimezone():%d %b, %H:%M:%S}"
            link_to("Runs", f"Run: **{for_markdown(name)}**")
    return row


def current_run(kinds: Collection[str], otherwise: Collection[str] | None = None) -> Run | None:
    """The run in the page's address, if it is of these kinds. Opening it selects its dataset.

    Otherwise the one last opened, or the latest that no lesson started, on the current dataset.
    """
    if run_id := st.query_params.get("run"):
        run = store().run(run_id)
        if run is None:
            st.warning(
                "That link's run is not here. It was deleted, or it belongs to someone else."
            )
            del st.query_params["run"]
        elif run.spec.kind in kinds:
            if st.session_state.get("opened") != run.id:
                st.session_state.pop("line_up", None)  # Compare then starts from this run's
            st.session_state.opened = run.id
            _remember(run.spec.data)
            return run
    kinds, data = kinds if otherwise is None else otherwise, current_data().key
    opened = store().run(st.session_state.get("opened", ""))
    for run in chain([opened] if opened else [], store().runs() if kinds else []):
        with suppress(StoreError):  # a damaged one is passed over
            is_own = run is opened or "lesson" not in run.spec.layout
            if is_own and run.spec.kind in kinds and run.spec.data.key == data and run.state():
                return run
    return None


def launch(
    kind: str,
    fits: Sequence[FitSpec],
    shared: Shared,
    data: DataRef,
    layout: dict[str, Any] | None = None,
    replacing: Run | None = None,
) -> Run:
    """A batch takes over the finished fits of the run that it is `replacing`, which is deleted."""
    problem = prepared(data)
    spec = RunSpec.of(kind, data, problem, fits, shared, layout)
    terms: dict[str, Any] = {"scheduler": CONFIG.scheduler}
    if replacing is not None:
        terms["replaces"] = replacing.id
    if CONFIG.workshop:
        quota.check_run(store(), problem.matrix.nbytes)
        terms |= {"allowance": quota.RUN_SECONDS, "replayable": data.source != "upload"}
    return ENGINE.start(store(), spec, problem.matrix, **terms)


def start_run(
    kind: str,
    fits: Sequence[FitSpec],
    shared: Shared,
    layout: dict[str, Any] | None = None,
    data: DataRef | None = None,
) -> Run:
    """Launch a run, by default on the current dataset, and make it the user's place."""
    run = launch(kind, fits, shared, data or current_data(), layout)
    _remember(run.spec.data)
    st.session_state.opened = st.query_params["run"] = run.id
    return run
