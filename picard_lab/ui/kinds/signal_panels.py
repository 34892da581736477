"""Pieces of the views that tables and sounds share."""

import streamlit as st

from data_loaders import Problem
from data_loaders.wording import samples_per_unit
from picard_core.arrays import Array
from picard_lab.figures.spectra import spectra
from picard_lab.figures.traces import Span, overlaid_traces
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.text import for_markdown, for_plotly
from picard_lab.ui.shared.chart import chart, zoomable

_SAMPLES_AT_FIRST = 2500


def first_span(problem: Problem) -> Span | None:
    """A long table opens on its start, where single waves can be told apart."""
    if problem.matrix.shape[1] <= _SAMPLES_AT_FIRST:
        return None
    return 0, _SAMPLES_AT_FIRST / samples_per_unit(problem.sample_rate)


def signal_to_clean(analysis: AnalysisState[Problem], word: str) -> int:
    """Say what is removed, and let the user pick a signal: at first, the one most changed."""
    problem, removed = analysis.problem, list(analysis.excluded)
    if removed:
        names = ", ".join(map(component_name, removed))
        st.markdown(for_markdown(f"Removing {names}. Export writes the cleaned data."))
    else:
        st.info("Nothing is marked, so the signals come through unchanged.")
    change = (analysis.result.mixing[:, removed] ** 2).sum(axis=1)
    return st.selectbox(
        word,
        range(len(problem.signal_names)),
        int((change * problem.spectrum.inverse_scale**2).argmax()),
        format_func=problem.signal_names.__getitem__,
        help="The one to compare before and after.",
        width=300,
    )


def before_and_after(
    analysis: AnalysisState[Problem], before: Array, after: Array, y_title: str, unit: str
) -> None:
    rate, signals = analysis.problem.sample_rate, {"Before": before, "After": after}
    left, right = st.columns([3, 2])
    with left:
        st.markdown(f"**Trace**: standard deviation from {before.std():.3g} to {after.std():.3g}")
        zoomable(
            lambda span: overlaid_traces(signals, rate, span, for_plotly(y_title), 300),
            "before-and-after",
            view=analysis.key,
        )
    with right:
        st.markdown("**Spectrum**")
        chart(
            spectra(signals, rate, for_plotly(unit), 300),
            "cleaned-spectrum",
            view=analysis.key,
        )
