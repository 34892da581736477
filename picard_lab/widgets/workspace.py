"""Where the user is: their store and their dataset."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from data_loaders import Problem
from picard_lab import kinds
from picard_lab.config import CONFIG
from picard_lab.runs.data import DEFAULT_DATA, problem_of
from picard_lab.runs.files import StoreError
from picard_lab.runs.spec import DataRef
from picard_lab.runs.store import Store, default_home
from picard_lab.workshop import quota
from picard_lab.workshop.door import visitor_home

_MOST_LEFT = 50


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
    """Prepare the dataset while the user reads, so that Run and the Data page answer at once.

    It waits a moment first, since importing MNE would hold up the rest of the page.
    """
    own, data = store(), current_data()

    def prepare() -> None:
        with suppress(ValueError, MemoryError):  # Run will say what is wrong
            problem = problem_of(own, data)
            if hasattr(views := kinds.part(problem.kind, "preview"), "prepare"):
                views.prepare(problem)

    if st.session_state.get("prepared-ahead") != data:
        st.session_state["prepared-ahead"] = data
        timer = threading.Timer(0.8, prepare)
        timer.daemon = True
        timer.start()


def choose_data(data: DataRef) -> None:
    """Make `data` the current dataset. If it cannot be prepared, raise and change nothing."""
    prepared(data)
    remember_data(data)
    st.query_params["data"] = data.key


def remember_data(data: DataRef) -> None:
    if data != (left := current_data()):
        st.session_state.left = [left, *st.session_state.get("left", [])[:_MOST_LEFT]]
        st.session_state.data = data
        with suppress(StoreError):  # a read-only store only forgets the choice
            store().set_current_data(data)


def recent_datasets() -> Iterator[DataRef]:
    """Each once: the current one, those opened earlier in this visit, then those of runs."""
    of_runs = (run.spec.data for run in store().readable_runs() if not run.spec.is_lesson)
    seen = set()
    for data in chain([current_data()], st.session_state.get("left", []), of_runs):
        if data.key not in seen:
            seen.add(data.key)
            yield data


def follow_data_in_address() -> None:
    """An address without a run names a dataset, so that Back and Forward return to it."""
    if key := st.query_params.get("data"):
        remember_data(next((each for each in recent_datasets() if each.key == key), current_data()))


def put_data_in_address() -> None:
    if st.query_params.get("data") != current_data().key:
        st.query_params["data"] = current_data().key
