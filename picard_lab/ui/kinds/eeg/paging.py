"""Stacked traces, a screenful at a time."""

from collections.abc import Callable, Sequence

import streamlit as st

from data_loaders.eeg.problem import EegProblem
from picard_core.arrays import Array
from picard_lab.figures.traces import stacked_traces
from picard_lab.ui.kinds.eeg.figures import annotated
from picard_lab.ui.shared.chart import zoomable
from picard_lab.ui.shared.controls import rows_to_show

_ROWS = 16
_FIRST_SECONDS = 20


def paged_traces(
    problem: EegProblem,
    names: Sequence[str],
    signals_of: Callable[[slice], Array],
    key: str,
    view: str,
) -> None:
    """`signals_of` gives the rows that are shown, at every sample of the recording."""
    recording = problem.filtered
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            "**Traces**",
            help="Each row has its own scale. Drag to zoom in, and double-click to zoom out. "
            "Triangles are annotations; shaded spans are left out of the fit.",
        )
        shown = rows_to_show(names, "Rows shown", _ROWS)
    signals = signals_of(shown)
    zoomable(
        lambda span: annotated(
            stacked_traces(signals, names[shown], recording.rate, span), problem, span
        ),
        key,
        view=view,
        span=(0, min(_FIRST_SECONDS, recording.n_samples / recording.rate)),
    )
