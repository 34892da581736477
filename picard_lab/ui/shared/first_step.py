"""A place at the top of the Data page, for what a kind's preview needs the user to do first."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

_PLACE: ContextVar[DeltaGenerator | None] = ContextVar("first_step", default=None)


@contextmanager
def room_for_first_step() -> Iterator[None]:
    """What is drawn within comes below that place."""
    token = _PLACE.set(st.container())
    try:
        yield
    finally:
        _PLACE.reset(token)


def first_step() -> DeltaGenerator:
    return _PLACE.get() or st.container()
