"""Changing the dataset. Whatever goes wrong, the current one stays."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import streamlit as st

from data_loaders import Dataset
from data_loaders.roles import Assignment
from picard_errors import UserError
from picard_lab.model.spec import DataRef
from picard_lab.model.text import for_markdown
from picard_lab.store.data import dataset_of
from picard_lab.ui.shared.unapplied import forget_unapplied, note_unapplied
from picard_lab.ui.shared.workspace import choose_data, current_data, discard_upload, store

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
    forget_unapplied()
    # What Apply was refused still stands in the form.
    unsettled = unsettled_data()
    if unsettled and unsettled.data.content_key == current_data().content_key:
        note_unapplied(current_data(), ["the preparation"])


def _set_unsettled(unsettled: Unsettled | None) -> None:
    earlier, st.session_state.unsettled = unsettled_data(), unsettled
    if earlier and earlier.data.content_key != data_in_form().content_key:
        discard_upload(earlier.data)
    start_afresh()


def discard_changes() -> None:
    """The form returns to the dataset that is open."""
    _set_unsettled(None)


def open_data(choose: Choice) -> None:
    with st.spinner("Reading the data", show_time=True):
        data = choose()
        dataset = dataset_of(store(), data)
    try:
        if data.source == "upload":  # the first file may be a companion, a mask or not used
            data = replace(data, name=dataset.with_file_roles(data.options.get("roles")).name)
        choose_data(data)
    except UserError as error:
        _set_unsettled(Unsettled(data, str(error), roles_despite_refusal(dataset, data)))
    else:
        _set_unsettled(None)
    st.rerun()


def roles_despite_refusal(dataset: Dataset, data: DataRef) -> list[Assignment]:
    """With as many of the options as can stand, since one of them may be what was refused."""
    for options in (data.options, {"roles": data.options.get("roles")}, {}):
        with suppress(UserError):
            return dataset.roles(**options)
    return dataset.file_roles


def unsettled_notice() -> None:
    if unsettled := unsettled_data():
        st.error(for_markdown(unsettled.reason), icon=":material/error:")
        with st.container(horizontal=True, vertical_alignment="center"):
            what = "roles or the preparation" if unsettled.roles else "preparation"
            st.caption(
                f"Change the {what} and press **Apply**. Until then the dataset below stays."
            )
            text = "Stay with the dataset below, as it is."
            st.button("Keep it", on_click=discard_changes, help=text)
