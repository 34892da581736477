"""The script that Streamlit runs for every request: the frame, then the page."""

from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.frame import show_page

if CONFIG.workshop:
    from picard_lab.ui.teacher.pages import show_page_in_class

    show_page_in_class()
else:
    show_page()
