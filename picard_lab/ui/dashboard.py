"""The script that Streamlit runs for every request: the frame, then the page."""

from picard_lab.ui.shared.frame import show_page

show_page()
