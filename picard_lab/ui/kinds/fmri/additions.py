"""Giving a finished run its events, confounds or templates. The fit stays."""

from pathlib import Path
from typing import Any

import streamlit as st

from data_loaders.fmri.confounds_events import attaching
from data_loaders.fmri.confounds_events.events import EXAMPLE, typed_events
from data_loaders.fmri.confounds_events.templates import SMITH_CREDIT, fetch_smith, smith_file
from data_loaders.fmri.problem import FmriProblem
from data_loaders.roles import Role
from data_loaders.wording import listed
from picard_lab.model.text import for_markdown
from picard_lab.store.data import paths_of
from picard_lab.store.store import default_home
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import add_upload, store

_PARTS = {
    "Task": (Role.events, "A BIDS events.tsv or FSL's three columns: one for all, or one each"),
    "Motion": (Role.confounds, "fMRIPrep's table, FSL's .par or SPM's rp_*.txt, one for each run"),
    "Networks": (Role.templates, "NIfTI maps or labels, with any text file of their names"),
}


def additions(problem: FmriProblem) -> FmriProblem | None:
    with st.popover("Task, motion, networks", icon=":material/add:"), plain_errors():
        part = st.segmented_control(
            "Add", list(_PARTS), default="Task", required=True, label_visibility="collapsed"
        )
        role, text = _PARTS[part or "Task"]
        uploads = st.file_uploader(text, accept_multiple_files=True, key=f"aids-{role}")
        typed = ""
        if role is Role.events:
            text = "Put a semicolon before another condition."
            kept: dict[str, Any] = {"key": "onsets", "persist_state": "session", "help": text}
            typed = st.text_input("Or onsets, in seconds", placeholder=EXAMPLE, **kept).strip()
        if sources := _sources(problem, role):
            st.caption(for_markdown(f"They replace what the run has now, from {listed(sources)}."))
        paths: list[Path] = []
        if st.button("Use these", type="primary", disabled=not (uploads or typed)):
            if not uploads:
                events = dict.fromkeys(range(len(problem.subjects)), typed_events(typed))
                return attaching.with_events(problem, events)
            paths = paths_of(store(), add_upload(uploads))
        if role is Role.templates:
            paths = paths or _public_networks()
        if paths:
            return attaching.with_files(problem, paths, role)
    return None


def _sources(problem: FmriProblem, role: Role) -> list[str]:
    if role is Role.templates:
        return [problem.templates.source] if problem.templates else []
    own = problem.events if role is Role.events else problem.confounds
    return list(dict.fromkeys(each.source for each in own.values()))


def _public_networks() -> list[Path]:
    folder = default_home() / "downloads"
    is_here = smith_file(folder).is_file()
    is_barred = CONFIG.workshop and not is_here
    label = f"{'Use' if is_here else 'Download'} ten resting-state networks"
    pressed = st.button(label, icon=":material/download:", disabled=is_barred)
    st.caption(SMITH_CREDIT)
    if not pressed or is_barred:
        return []
    with st.spinner("Downloading"):
        return [fetch_smith(folder)]
