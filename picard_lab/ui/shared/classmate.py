"""What every page does in a class: hear the news, and lead or follow."""

import streamlit as st

from picard_lab.model.spec import DataRef
from picard_lab.ui.shared.chart import browser_component
from picard_lab.ui.shared.current_run import launch
from picard_lab.ui.shared.workspace import current_data, remember_data, store
from picard_lab.ui.workshop.classroom import CLASSROOM, Offer
from picard_lab.ui.workshop.door import is_teacher

_PRIVATE = ("run", "data")  # in an address, these name things in one visitor's own store


def hear_news() -> None:
    data = {"reveals": CLASSROOM.n_reveals, "endings": CLASSROOM.n_endings}
    data["isTeacher"] = is_teacher(st.context.cookies)
    browser_component("classmate")(data=data, key="classmate", on_revealed_change=lambda: None)


def follow_the_teacher() -> None:
    """If the address is an offer's. An identical race is computed only once for the class."""
    given, offer = st.query_params.pop("follow", None), CLASSROOM.offer
    if offer is None or given != offer.id or offer.data is None:
        return
    remember_data(offer.data)
    if offer.race is not None:
        run = launch("race", offer.race.fits, offer.race.fit_options, offer.race.layout, offer.data)
        st.query_params["run"] = run.id


def follow_me_button(page: str, lessons: dict[str, str]) -> None:
    text = "Offers the class this page with its settings. Your uploads stay private."
    if not st.button("Follow me", "follow-me", text, type="primary", icon=":material/groups:"):
        return
    query = {key: value for key, value in st.query_params.items() if key not in _PRIVATE}
    run = store().run(st.query_params.get("run", ""))
    data: DataRef | None = run.spec.data if run else current_data()
    is_private = page != "Learn" and data is not None and data.source == "upload"
    if is_private or page == "Learn":
        data = None
    race = run.spec if data and run and run.spec.kind == "race" else None
    label = lessons.get(query.get("lesson", ""), page) if page == "Learn" else page
    CLASSROOM.offer = Offer(label, page, query, data, race)
    st.toast(f"The class is offered {label}{', without your upload' * is_private}.")
