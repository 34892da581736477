"""What a student has answered: `answers.json` in their store, so that it survives a reload."""

from contextlib import suppress

import streamlit as st

from picard_lab.store.files import StoreError, read_json, write_json
from picard_lab.ui.shared.workspace import store

_MOST = 2000


def answers() -> dict[str, str]:
    try:
        stored = read_json(store().root / "answers.json")
    except (OSError, ValueError):
        stored = {}
    merged = stored | st.session_state.get("unsaved-answers", {})
    return {question: answer for question, answer in merged.items() if answer is not None}


def keep_answers(given: dict[str, str | None]) -> None:
    """None forgets one. With a read-only store they last for the visit."""
    unsaved = st.session_state.setdefault("unsaved-answers", {})
    unsaved |= given
    own = store()
    with suppress(StoreError), own.writing():
        write_json(own.root / "answers.json", dict(list(answers().items())[-_MOST:]))
        unsaved.clear()
