"""Who is here, and how the others get in."""

import streamlit as st

from picard_lab.model.text import for_markdown
from picard_lab.store.run import Phase
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.hosting.places import PAGE_ICONS
from picard_lab.ui.learn import lesson_names
from picard_lab.ui.learn.invitation import address_and_code, class_address, own_addresses
from picard_lab.ui.shared.controls import plain_table
from picard_lab.ui.workshop.classroom import CLASSROOM

LIVE_SECONDS = 1.5


def places() -> dict[str, int]:
    """In the order of the lessons, then of the pages. A browser's own words are never shown."""
    names = {f"Learn/{key}": name for key, name in lesson_names().items()}
    names |= {f"{page}/": page for page in PAGE_ICONS}
    present = CLASSROOM.present()
    counts = {name: present.pop(place) for place, name in names.items() if place in present}
    return counts | ({"Elsewhere": present.total()} if present else {})


@st.fragment(run_every=LIVE_SECONDS)
def attendance() -> None:
    counts, queue = places(), CLASSROOM.queue()
    with st.container(key="attendance"):
        st.subheader(f"{sum(counts.values())} here", anchor=False)
        plain_table([{"Where": name, "Visitors": str(count)} for name, count in counts.items()])
        st.markdown(
            f"Runs: **{queue[Phase.running]}** computing, **{queue[Phase.queued]}** waiting."
        )
    if offer := CLASSROOM.offer:
        st.markdown(f"The class is offered **{for_markdown(offer.label)}**.")
        st.button("Withdraw the offer", on_click=setattr, args=(CLASSROOM, "offer", None))
    else:
        st.caption("To lead the class to a page, open it and press **Follow me**.")


def invite() -> None:
    found = {address.url: address.remark for address in own_addresses()}
    if len(found) > 1:
        st.radio(
            "The network that the class is on",
            list(found),
            list(found).index(class_address()),
            captions=[for_markdown(remark) for remark in found.values()],
            key="class-address",
            on_change=lambda: setattr(CLASSROOM, "address", st.session_state["class-address"]),
            help="The likeliest comes first. If a phone cannot open the code, try the next.",
            horizontal=True,
        )
    if CONFIG.join_code:
        st.subheader(f"Join code: {for_markdown(CONFIG.join_code)}", anchor=False)
    address_and_code()
