"""What surrounds every page."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import streamlit as st

from picard_lab.ui import hosting
from picard_lab.ui.hosting.places import HOME, PAGE_ICONS, PAGES
from picard_lab.ui.hosting.workarounds import let_messages_through
from picard_lab.ui.shared.chart import browser_component
from picard_lab.ui.shared.live import begin_page
from picard_lab.ui.shared.messages import plain_errors


def page(name: str) -> st.Page:
    icon = f":material/{PAGE_ICONS[name]}:"
    return st.Page(PAGES / f"{name.lower()}.py", title=name, icon=icon, url_path=name)


def go_to(name: str, query: Mapping[str, str] | None = None) -> None:
    st.switch_page(page(name), query_params=query)


def link_to(name: str, label: str, query: Mapping[str, str] | None = None, icon: str = "") -> None:
    own = f":material/{icon}:" if icon else None
    st.page_link(page(name), label=label, query_params=query, icon=own)


def next_step(name: str, what: str, query: Mapping[str, str] | None = None) -> None:
    link_to(name, f"Next: {what}", query, icon="arrow_forward")


def guard_typed_values() -> None:
    """On every page: see the script. It is given its own question back, as a receipt."""
    question = st.session_state.get("typed-values", {}).get("question")
    browser_component("typed_values", Path(hosting.__file__).parent)(
        data=question or "", key="typed-values", on_question_change=lambda: None
    )


def show_page(more: Sequence[st.Page] = (), before: Callable[[str], None] | None = None) -> None:
    """`before` is called with the page's name, just ahead of it."""
    st.set_page_config(page_icon=str(Path(__file__).with_name("icon.svg")), layout="wide")
    st.logo(str(Path(__file__).with_name("logo.svg")))
    st.html(Path(__file__).with_suffix(".css"))
    guard_typed_values()
    # A default page would lose its own address, so the root only leads to one.
    root = st.Page(lambda: go_to(HOME), title="Picard Lab", default=True, visibility="hidden")
    current = st.navigation([root, *map(page, PAGE_ICONS), *more], position="top")
    st.set_page_config(page_title=f"{current.title} · Picard Lab")
    begin_page()
    with plain_errors():
        if before is not None:
            before(current.title)
        current.run()
    let_messages_through()
