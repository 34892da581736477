"""The pages of a workshop. Only the teacher's sessions have the teacher's page at all."""

import streamlit as st

from picard_lab.ui.hosting.places import PAGES, TEACHER_PAGE
from picard_lab.ui.learn import lesson_names
from picard_lab.ui.shared.classmate import follow_me_button, follow_the_teacher, hear_news
from picard_lab.ui.shared.frame import show_page
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.workshop.door import is_teacher


def show_page_in_class() -> None:
    teaches = is_teacher(st.context.cookies)

    def before(page: str) -> None:
        hear_news()
        with plain_errors():
            follow_the_teacher()
            if teaches and page != TEACHER_PAGE:
                follow_me_button(page, lesson_names())

    own = []
    if teaches:
        icon = ":material/co_present:"
        own = [st.Page(PAGES / "teacher.py", title=TEACHER_PAGE, icon=icon, url_path=TEACHER_PAGE)]
    show_page(own, before)
