"""`streamlit run app.py`. The `picard-lab` command serves the same application."""

import streamlit as st

from picard_lab.ui import server

app = st.App(
    server.SCRIPT, routes=server.routes(), middleware=server.middleware(), lifespan=server.lifespan
)
