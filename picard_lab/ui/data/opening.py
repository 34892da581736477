"""Changing the dataset. Whatever goes wrong, the current one stays."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import streamlit as st

from data_loaders import Dataset
from data_loaders.roles import Assignment
from picard_lab.model.spec import DataRef
from picard_lab.model.text import for_markdown
from picard_lab.store.data import dataset_of
from picard_lab.ui.shared.workspace import choose_data, current_data, store

# What a button asks for. It runs later, where the page shows progress and errors.
Choice = Callable[[], DataRef]


@dataclass(frozen=True)
class Unsettled:
    """Data that were read but not prepared. Other options may yet settle it."""

    data: DataRef
    reason: str
    roles: list[Assignment]


def unsettled_data() -> Unsettled | None:
    return st.session_state.get("unsettled")


def data_in_form() -> DataRef:
    return unsettled.data if (unsettled := unsettled_data()) else current_data()


def fresh_key(name: str) -> str:
    """A widget with this key starts afresh whenever a dataset is opened."""
    return f"{name}-{st.session_state.get('openings', 0)}"


def start_afresh() -> None:
    st.session_state.openings = st.session_state.get("openings", 0) + 1


def open_data(choose: Choice) -> None:
    with st.spinner("Reading the data", show_time=True):
        data = choose()
        dataset = dataset_of(store(), data)
    try:
        if data.source == "upload":  # the first file may be a companion, a mask or not used
            data = replace(data, name=dataset.with_file_roles(data.options.get("roles")).name)
        choose_data(data)
        st.session_state.unsettled = None
    except ValueError as error:
        st.session_state.unsettled = Unsettled(
            data, str(error), roles_despite_refusal(dataset, data)
        )
    start_afresh()
    st.rerun()


def roles_despite_refusal(dataset: Dataset, data: DataRef) -> list[Assignment]:
    """With as many of the options as can stand, since one of them may be what was refused."""
    for options in (data.options, {"roles": data.options.get("roles")}, {}):
        with suppress(ValueError):
            return dataset.roles(**options)
    return dataset.file_roles


def _give_up() -> None:
    st.session_state.unsettled = None
    start_afresh()


def unsettled_notice() -> None:
    if unsettled := unsettled_data():
        st.error(for_markdown(unsettled.reason), icon=":material/error:")
        with st.container(horizontal=True, vertical_alignment="center"):
            what = "roles or the preparation" if unsettled.roles else "preparation"
            st.caption(
                f"Change the {what} and press **Apply**. Until then the dataset below stays."
            )
            st.button("Keep it", on_click=_give_up, help="Stay with the dataset below, as it is.")
