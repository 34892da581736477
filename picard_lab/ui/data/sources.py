"""The places that a dataset can come from, one tab each."""

from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import streamlit as st

from data_loaders import DataError
from data_loaders.built_in import BUILT_INS
from data_loaders.files.downloads import DOWNLOADS, fetch, fetched
from data_loaders.wording import listed
from picard_lab.analysis.preparing import in_place
from picard_lab.model.spec import DataRef
from picard_lab.model.text import for_markdown
from picard_lab.store.store import default_home
from picard_lab.ui.data.opening import Choice, fresh_key
from picard_lab.ui.data.roles_panel import kind_in_words
from picard_lab.ui.data.uploads import upload_tab
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.frame import link_to
from picard_lab.ui.shared.workspace import (
    folder_entries,
    from_folder,
    recent_datasets,
)

_MOST_RECENT = 6


def data_sources() -> Choice | None:
    sources = {
        "Upload": upload_tab,
        "Built-in": _built_in,
        "Download": _download,
        "Recent": _recent,
    }
    if CONFIG.data_folder is not None:
        sources["Folder"] = partial(_folder, CONFIG.data_folder)
    choices = []
    for tab, source in zip(st.tabs(list(sources)), sources.values(), strict=True):
        with tab:
            choices.append(source())
    return next(filter(None, choices), None)


def _built_in() -> Choice | None:
    with st.container(horizontal=True, gap="xsmall"):
        pressed = [
            n for n, entry in BUILT_INS.items() if st.button(entry.label, help=entry.description)
        ]
    seed = st.number_input(
        "Seed",
        0,
        2**31,
        key="built-in-seed",
        help="Set it before you choose. The same seed always gives the same data.",
        width=170,
        persist_state="session",
    )
    return partial(DataRef, "builtin", pressed[0], seed) if pressed else None


def _recent() -> Choice | None:
    choice, earlier = None, list(islice(recent_datasets(), 1, 1 + _MOST_RECENT))
    if not earlier:
        st.caption("The datasets that you leave are listed here, with their preparation.")
    for data in earlier:
        with st.container(gap="xxsmall"):
            if st.button(for_markdown(data.label), f"recent-{data.key}", icon=":material/history:"):
                choice = partial(replace, data)
            st.caption(for_markdown(_preparation_of(data)))
    return choice


def _preparation_of(data: DataRef) -> str:
    options = dict(data.options)
    roles: dict[str, str] = options.pop("roles", None) or {}
    parts = [f"read as {kind_in_words(data.kind)}"] if data.kind else []
    parts += [f"{name}={value}" for name, value in options.items()]
    for role in dict.fromkeys(roles.values()):
        parts.append(f"{listed([name for name in roles if roles[name] == role], 4)} as {role}")
    return ", ".join(parts) or "Default preparation"


def _download() -> Choice | None:
    choice, folder = None, default_home() / "downloads"
    for name, entry in DOWNLOADS.items():
        is_here = fetched(name, folder) is not None
        is_barred = CONFIG.workshop and not is_here
        state = "on this machine" if is_here else f"about {entry.size / 1e6:.0f} MB"
        with st.container(gap="xxsmall"):
            if st.button(
                f"{entry.label} ({state})",
                icon=":material/check:" if is_here else ":material/download:",
                disabled=is_barred,
                help="Only the workshop's host can download this." if is_barred else None,
            ):
                choice = partial(_downloaded, name, folder)
            st.caption(entry.credit)
    return choice


def _downloaded(name: str, folder: Path) -> DataRef:
    label, paths = DOWNLOADS[name].label, fetched(name, folder)
    if paths is None and CONFIG.workshop:
        raise DataError(f"{label} is not on this machine. Ask the workshop's host to download it.")
    if paths is None:
        bar = st.progress(0.0, f"Downloading {label}")
        try:
            paths = fetch(name, folder, lambda share: bar.progress(share, f"Downloading {label}"))
        finally:
            bar.empty()
    return in_place(label, paths)


def _folder(folder: Path) -> Choice | None:
    entries = folder_entries(folder)
    if not entries:
        st.caption(f"There are no recordings in {for_markdown(folder.name)}.")
        return None
    names = st.multiselect(
        f"Recordings in {for_markdown(folder.name)}",
        list(entries),
        key=fresh_key("folder-entries"),
        help="They are read where they lie, with their companions. Choose several for runs to "
        "join, a group, a mask or a montage.",
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Open these", type="primary", disabled=not names)
        if not CONFIG.workshop:
            link_to("Runs", "A study of them all", {"list": "Studies"}, "arrow_forward")
    if not (pressed and names):
        return None
    return partial(from_folder, folder, names, [path for name in names for path in entries[name]])
