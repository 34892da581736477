"""Changes that the Data page shows, and that a run would not use until they are applied."""

import streamlit as st

from data_loaders.wording import listed
from picard_errors import UserError
from picard_lab.model.spec import DataRef


def note_unapplied(data: DataRef, changes: list[str]) -> None:
    """`changes` name the controls, as in "the role of Fz"."""
    st.session_state.setdefault("unapplied", {})[data.key] = changes


def forget_unapplied() -> None:
    st.session_state.pop("unapplied", None)


def unapplied_changes(data: DataRef) -> list[str]:
    changes: list[str] = st.session_state.get("unapplied", {}).get(data.key, [])
    return changes


def check_applied(data: DataRef) -> None:
    if changes := unapplied_changes(data):
        raise UserError(
            f"Nothing was run: your change to {listed(changes, 4)} is not applied. On the Data "
            "page, press Apply or Discard."
        )
