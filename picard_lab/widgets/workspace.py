"""Where the user is: their store, their dataset and their run."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from data_loaders import Problem
from picard_lab.config import CONFIG
from picard_lab.runs.data import DEFAULT_DATA, label_of, problem_of
from picard_lab.runs.engine import ENGINE
from picard_lab.runs.files import StoreError
from picard_lab.runs.run import Run
from picard_lab.runs.spec import DataRef, FitSpec, RunSpec, Shared
from picard_lab.runs.store import Store, default_home, matrix_digest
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
        return problem_of(store(), data)


def current_problem() -> Problem:
    return prepared(current_data())


def choose_data(data: DataRef) -> None:
    """Make `data` the current dataset. If it cannot be prepared, raise and change nothing."""
    prepared(data)
    st.session_state.data = data
    with suppress(StoreError):  # a read-only store only forgets the choice
        store().set_current_data(data)


def page_header(title: str, run: Run | None = None) -> None:
    """The title, and beside it the dataset and run that the page shows."""
    data = run.spec.data if run else current_data()
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.title(title, anchor=False, width="content")
        link_to("Data", f"Dataset: **{for_markdown(label_of(data))}**")


def current_run(kinds: Collection[str]) -> Run | None:
    """The run in the page's address, or else the latest on the current dataset."""
    if run_id := st.query_params.get("run"):
        run = store().run(run_id)
        if run is not None and run.spec.kind in kinds:
            if st.session_state.get("opened") != run.id:
                st.session_state.update(opened=run.id, data=run.spec.data)
            return run
        st.warning("That link's run is not here. It was deleted, or it belongs to someone else.")
        del st.query_params["run"]
    opened = store().run(st.session_state.get("opened", ""))
    data = current_data().key
    for run in chain([opened] if opened else [], store().readable_runs()):
        if run.spec.kind in kinds and run.spec.data.key == data:
            return run
    return None


def start_run(
    kind: str,
    fits: Sequence[FitSpec],
    shared: Shared,
    layout: dict[str, Any] | None = None,
    data: DataRef | None = None,
) -> Run:
    data = data or current_data()
    problem = prepared(data)
    if shared.n_components and shared.n_components > problem.rank:
        raise ValueError(
            f"{shared.n_components} components were asked for, but the data span only "
            f"{problem.rank} dimensions. Use at most {problem.rank}."
        )
    digest = matrix_digest(problem.matrix)
    spec = RunSpec(
        kind, data, label_of(data), problem.kind, digest, shared, tuple(fits), layout or {}
    )
    run = ENGINE.start(store(), spec, problem.matrix)
    st.session_state.opened = st.query_params["run"] = run.id
    return run
