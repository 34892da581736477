"""Controls for what is stored with a run, and which another tab may change at any time.

Each saves in a callback, which holds what the page showed when it was drawn. The script that
follows a click reads the store anew, so it cannot tell what the click meant.
"""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from picard_errors import ExplainedError
from picard_lab.ui.shared.messages import plain_errors

_REFUSAL = "unsaved-change"


def saving(action: Callable[..., object], *arguments: Any) -> Callable[..., None]:
    """`action` as a callback. If it is refused, `show_refusal` says why."""

    def callback(*more: Any) -> None:
        try:
            action(*arguments, *more)
        except ExplainedError as error:
            st.session_state[_REFUSAL] = error

    return callback


def show_refusal() -> None:
    with st.container(), plain_errors():  # always there, so that what follows keeps its place
        if error := st.session_state.pop(_REFUSAL, None):
            raise error


@dataclass
class _Input:
    key: str
    value: Any  # the last that its widget is known to have had
    save: Callable[[Any, Any], None]

    def save_change(self) -> bool:
        before, now = self.value, st.session_state.get(self.key, self.value)
        if now != before:
            self.value = now
            self.save(before, now)
        return bool(now != before)


def _is_same(one: Any, other: Any) -> bool:
    """A multiselect lists its choices in the order in which they were made."""
    return bool(set(one) == set(other) if isinstance(one, list) else one == other)


def stored_input(name: str, stored: Any, save: Callable[[Any, Any], object]) -> dict[str, Any]:
    """The keywords for a widget that shows `stored`, and calls `save(before, after)` on a change.

    If the stored value changes elsewhere, a new widget takes over. A slow browser may still send
    the old one's value, which must not pass for a change.
    """
    shown: _Input | None = st.session_state.get(name)
    if shown is not None and shown.save_change():  # a quick second click cut its callback short
        st.rerun()
    if shown is None or not _is_same(shown.value, stored):
        shown = _Input(f"{name}-{secrets.token_hex(4)}", stored, saving(save))
        st.session_state[name] = shown
    shown.save = saving(save)
    st.session_state.setdefault(shown.key, stored)
    return {"key": shown.key, "on_change": shown.save_change}
