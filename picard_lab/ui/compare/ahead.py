"""Preparing the dataset while the user reads, so that the next page answers at once."""

import threading
import time
from contextlib import suppress
from itertools import islice

import streamlit as st

from picard_lab.model.spec import DataRef
from picard_lab.store.data import problem_of, problem_to_fit
from picard_lab.store.files import StoreError
from picard_lab.store.store import Store
from picard_lab.ui.kinds import views_of
from picard_lab.ui.shared.workspace import current_data, store

_PAGE_SECONDS, _CLICK_SECONDS = 0.3, 1.5


def _prepare(own: Store, data: DataRef) -> None:
    """Imports would hold up the page, or a race that is started at once, so those come first."""
    with suppress(ValueError, OSError, MemoryError, StoreError):  # Run will say what is wrong
        time.sleep(_PAGE_SECONDS)
        problem_to_fit(own, data)
        time.sleep(_CLICK_SECONDS)
        while any(run.state().active for run in islice(own.readable_runs(), 1)):
            time.sleep(0.2)
        problem = problem_of(own, data)
        if ahead := views_of(problem.kind).prepare_preview:
            ahead(problem)


def prepare_ahead() -> None:
    if st.session_state.get("prepared-ahead") != (data := current_data()):
        st.session_state["prepared-ahead"] = data
        threading.Thread(target=_prepare, args=(store(), data), daemon=True).start()
