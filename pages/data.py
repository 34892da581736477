"""Choose a dataset."""

import streamlit as st

from data_loaders.built_in import BUILT_INS
from picard_lab.runs.spec import DataRef
from picard_lab.text import for_markdown
from picard_lab.widgets.frame import link_to
from picard_lab.widgets.messages import plain_errors
from picard_lab.widgets.workspace import choose_data, current_problem, page_header, store

header = st.container()
with plain_errors():
    uploads = st.file_uploader("Upload a recording", accept_multiple_files=True)
    if st.button("Open", type="primary", disabled=not uploads):
        choose_data(store().add_upload([(upload.name, upload) for upload in uploads]))
    for name, entry in BUILT_INS.items():
        if st.button(entry.label, help=entry.description):
            choose_data(DataRef("builtin", name))
with header:
    page_header("Data")
problem = current_problem()
st.subheader(problem.summary())
for note in problem.notes:
    st.markdown(for_markdown(note))
link_to("Compare", "Next: compare solvers")
