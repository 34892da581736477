"""Errors that the user can act on appear as plain messages."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from picard_errors import ExplainedError, explain
from picard_lab.model.text import for_markdown


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except (ExplainedError, MemoryError) as error:  # Streamlit shows a fault with its traceback
        st.error(for_markdown(explain(error)), icon=":material/error:")
