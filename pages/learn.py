"""The lessons, and a class's contest."""

from importlib import import_module

import streamlit as st

from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.learn import CONTEST, TITLES, lesson_names
from picard_lab.ui.learn.invitation import invitation
from picard_lab.ui.shared.current_run import recent_run
from picard_lab.ui.shared.frame import go_to, next_step
from picard_lab.ui.shared.header import Header

titles = lesson_names()
names = list(titles)
name = st.query_params.get("lesson", "")
name = name if name in titles else names[0]

if st.session_state.get("lesson-shown") != name:
    # Streamlit leaves the address as it is after a link to the same page.
    st.session_state["lesson-shown"] = st.query_params["lesson"] = name

header = Header("Learn")
header.show(recent_run())
with header.end():
    if CONFIG.workshop:
        invitation()
    if later := names[names.index(name) + 1 :]:
        next_step("Learn", TITLES.get(later[0], titles[later[0]]), {"lesson": later[0]})
    else:
        next_step("Data", "open your own data")
chosen = st.pills(
    "Lesson",
    names,
    default=name,
    required=True,
    key=f"lesson-{name}",
    label_visibility="collapsed",
    format_func=titles.__getitem__,
    wrap=True,
)
if chosen != name:
    go_to("Learn", {"lesson": str(chosen)})

lesson = import_module(f"picard_lab.ui.learn.{name}")
st.subheader(lesson.QUESTION, anchor=False)
body, seed = st.container(), 0
if name != CONTEST:
    text = "Another seed draws other simulated data. The address carries it, and every control."
    seed = st.number_input("Seed", 0, 99_999, key="seed", help=text, width=140, bind="query-params")
with body:
    lesson.show(seed)
