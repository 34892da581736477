"""Where the user is: their store and their dataset."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import streamlit as st
from cachetools.func import ttl_cache
from streamlit.runtime.uploaded_file_manager import UploadedFile

from data_loaders import DataError, Problem
from data_loaders.files.folders import catalogue, check_inside
from data_loaders.wording import listed
from picard_lab.analysis.preparing import in_place
from picard_lab.model.spec import DataRef
from picard_lab.store.data import dataset_of, problem_of
from picard_lab.store.files import StoreError
from picard_lab.store.first_data import DEFAULT_DATA
from picard_lab.store.store import Store, default_home
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.workshop import quota
from picard_lab.ui.workshop.door import visitor_home

_MOST_LEFT = 50


def store() -> Store:
    return Store(visitor_home(st.context.cookies) if CONFIG.workshop else default_home())


def add_upload(uploads: Sequence[UploadedFile]) -> DataRef:
    if CONFIG.workshop:
        quota.check_upload(store(), sum(upload.size for upload in uploads))
    return store().add_upload([(upload.name, upload) for upload in uploads])


def discard_upload(data: DataRef) -> None:
    """Delete our copy of files that did not open, unless a dataset or a run has the same."""
    in_use = (each.content_key for each in recent_datasets())
    if data.source == "upload" and data.content_key not in in_use:
        store().sweep({data.content_key})


def current_data() -> DataRef:
    if "data" not in st.session_state:
        st.session_state.data = store().current_data() or DEFAULT_DATA
    data: DataRef = st.session_state.data
    return data


def prepared(data: DataRef, how: Callable[[Store, DataRef], Problem] = problem_of) -> Problem:
    with st.spinner("Reading and preparing the data", show_time=True):
        problem = how(store(), data)
    if CONFIG.workshop:
        quota.check_matrix(problem.matrix.size)
    return problem


def current_problem() -> Problem:
    return prepared(current_data())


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


@ttl_cache(maxsize=1, ttl=10)  # Streamlit's cache warns if this is imported before the server runs
def folder_entries(folder: Path) -> dict[str, list[Path]]:
    return catalogue(folder)


def from_folder(folder: Path, names: Sequence[str], paths: list[Path]) -> DataRef:
    check_inside(folder, paths)
    try:
        data = in_place(listed(names, 2), paths)
        # A header may name a companion that is not named like it.
        read = dataset_of(store(), data).files
        check_inside(folder, read)
        return in_place(data.name, [*paths, *read])
    except OSError as error:
        name = Path(error.filename or paths[0]).name
        raise DataError(f"{name} cannot be read ({error.strerror}). Check the file.") from error


def with_companions(data: DataRef) -> DataRef:
    """With any more files of the data folder that are read under the roles in `data`."""
    if data.source != "folder" or CONFIG.data_folder is None:
        return data
    read = dataset_of(store(), data).with_file_roles(data.options.get("roles")).files
    more = [path for path in read if os.path.abspath(path) not in data.files]
    check_inside(CONFIG.data_folder, more)
    return replace(data, files={**data.files, **in_place(data.name, more).files})
