"""Handing the browser a ZIP that is written on request."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import streamlit as st

from data_loaders.arrays.memmap import temporary_folder
from picard_lab.store.files import explained
from picard_lab.ui.hosting.parcels import Parcel
from picard_lab.ui.shared.chart import browser_component

T = TypeVar("T")


def saved_zip(name: str, key: str, write: Callable[[Path], T] | None) -> T | None:
    """With `write`, make the ZIP and start its download.

    Return what `write` gave, for as long as `key` is that of this tab's last ZIP.
    """
    if write is not None:
        with explained(Path(temporary_folder())):
            parcel = Parcel(name)
            outcome = parcel.fill(write)
        st.session_state.pop("packed", None)  # which deletes the last one
        st.session_state.packed = key, parcel, outcome
        browser_component("save")(data={"url": parcel.url})
    if (packed := st.session_state.get("packed")) is None or packed[0] != key:
        return None
    st.caption(
        f"The ZIP is ready. If your browser did not take it, [save it now]({packed[1].url})."
    )
    written: T = packed[2]
    return written
