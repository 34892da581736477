"""Errors that the user can act on appear as plain messages."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from picard_lab.model.text import for_markdown
from picard_lab.store.files import StoreError


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except (ValueError, StoreError) as error:  # a DataError is a ValueError
        st.error(for_markdown(error), icon=":material/error:")
    except MemoryError:
        st.error("There is not enough memory for this. Crop or resample the data on the Data page.")
