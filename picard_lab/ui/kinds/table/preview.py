"""A table's signals, on the Data page."""

import streamlit as st

from data_loaders import Problem
from picard_lab.figures.spectra import spectra
from picard_lab.figures.traces import stacked_traces
from picard_lab.ui.kinds.signal_panels import first_span
from picard_lab.ui.shared.chart import chart, view_of, zoomable
from picard_lab.ui.shared.controls import rows_to_show


def preview(problem: Problem) -> None:
    rate, view = problem.sample_rate, view_of(problem)
    left, right = st.columns([3, 2])
    with left:
        st.markdown(
            "**Signals**", help="Each at its own scale. Drag to zoom; double-click for all."
        )
        rows = rows_to_show(problem.signal_names, "Signals shown", 16)
        signals, names = problem.matrix[rows], problem.signal_names[rows]
        zoomable(
            lambda span: stacked_traces(signals, names, rate, span),
            "signals",
            view=view,
            span=first_span(problem),
        )
    with right:
        st.markdown("**Spectrum**", help="The mean over the signals shown, each at variance 1.")
        scaled = signals * problem.spectrum.inverse_scale[rows, None]
        chart(spectra({"Mean": scaled}, rate, "SD"), "spectrum", view=view)
