"""The mixtures, on the Data page."""

import streamlit as st

from data_loaders.audio.dataset import AudioProblem
from picard_lab.figures.traces import stacked_traces
from picard_lab.ui.kinds.audio.players import MOST_PLAYERS, players
from picard_lab.ui.shared.chart import view_of, zoomable
from picard_lab.ui.shared.controls import rows_to_show


def preview(problem: AudioProblem) -> None:
    rows = rows_to_show(problem.signal_names, "Channels shown", MOST_PLAYERS)
    signals, names, rate = problem.matrix[rows], problem.signal_names[rows], problem.sample_rate
    left, right = st.columns([6, 5])
    with left:
        st.markdown("**What ICA hears**", help="Each player is turned up to the same peak.")
        players(signals, names, rate)
    with right:
        st.markdown("**Waveforms**", help="Each at its own scale. Drag to zoom.")
        zoomable(
            lambda span: stacked_traces(signals, names, rate, span, row_height=44),
            "signals",
            view=view_of(problem),
        )
