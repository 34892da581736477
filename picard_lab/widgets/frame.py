"""What surrounds every page."""

import time
from collections.abc import Mapping

import streamlit as st

from picard_lab.places import HOME, PACKAGE, PAGE_ICONS, PAGES
from picard_lab.widgets.messages import plain_errors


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


def show_page() -> None:
    st.set_page_config(page_icon=str(PACKAGE / "icon.svg"), layout="wide")
    st.logo(str(PACKAGE / "logo.svg"))
    st.html(PACKAGE / "widgets" / "frame.css")
    # A default page would lose its own address, so the root only leads to one.
    root = st.Page(lambda: go_to(HOME), title="Picard Lab", default=True, visibility="hidden")
    current = st.navigation([root, *map(page, PAGE_ICONS)], position="top")
    st.set_page_config(page_title=f"{current.title} · Picard Lab")
    with plain_errors():
        current.run()
    # If a live fragment's tick arrives just after a script ends, Streamlit drops whatever that
    # script had not yet handed to the server's thread. Ending a moment later lets it all through.
    time.sleep(0.03)
