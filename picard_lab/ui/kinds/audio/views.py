"""Sounds: their mixtures, their components and their cleaning."""

import numpy as np
import streamlit as st

from data_loaders.audio.dataset import AudioProblem
from picard_lab.analysis.components import cleaned
from picard_lab.figures.traces import overlaid_traces, stacked_traces
from picard_lab.kinds.audio.pictures import closest_sound
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.contract import Views
from picard_lab.model.text import for_markdown
from picard_lab.ui.kinds import signal_panels
from picard_lab.ui.kinds.audio.players import MOST_PLAYERS, players
from picard_lab.ui.kinds.audio.spectrograms import spectrogram
from picard_lab.ui.shared.chart import view_of, zoomable
from picard_lab.ui.shared.controls import rows_to_show

_LOUDNESS_HELP = "ICA cannot know how loud a source was. Each player is turned up to the same peak."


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


def overview(analysis: AnalysisState[AudioProblem]) -> None:
    problem, rate = analysis.problem, analysis.problem.sample_rate
    left, right = st.columns(2)
    with left:
        st.markdown("**Mixtures**", help="What ICA was given.")
        rows = rows_to_show(problem.signal_names, "Channels shown", MOST_PLAYERS)
        players(problem.matrix[rows], problem.signal_names[rows], rate)
    with right:
        st.markdown("**Separated sources**", help=_LOUDNESS_HELP)
        names = [component_name(index) for index in range(analysis.n_components)]
        rows = rows_to_show(names, "Components shown", MOST_PLAYERS)
        sources = np.array([analysis.source(index) for index in range(len(names))[rows]])
        players(sources, names[rows], rate)
    if problem.true_sources is None:
        st.caption(
            "ICA separates sounds that reach all channels at the same instant, as in a studio "
            "mix. A room's delays and echoes leave some of each in the others."
        )


def detail(analysis: AnalysisState[AudioProblem], index: int) -> None:
    source, rate = analysis.source(index), analysis.problem.sample_rate
    name, sound = component_name(index), closest_sound(analysis, index)
    source /= np.abs(source).max()
    players(source[None], ["Listen"], rate)
    left, right = st.columns(2)
    with left:
        title = "**Waveform**" + (f": mostly {for_markdown(sound)}" if sound else "")
        st.markdown(title, help="Drag to zoom in; double-click to see all.")
        zoomable(
            lambda span: overlaid_traces({name: source}, rate, span, "Share of the peak", 280),
            "waveform",
            view=analysis.key,
        )
    with right:
        st.markdown("**Spectrogram**", help="Windows of 25 ms. Zoom in for more of them.")
        zoomable(
            lambda span: spectrogram(source, rate, span, 280), "spectrogram", view=analysis.key
        )


def cleaning(analysis: AnalysisState[AudioProblem]) -> None:
    problem, row = analysis.problem, signal_panels.signal_to_clean(analysis, "Channel")
    after = cleaned(analysis)[row]
    pair = np.array([problem.matrix[row], after])
    players(pair, ["Before", "After"], problem.sample_rate, peak=np.abs(pair).max())
    signal_panels.before_and_after(analysis, pair[0], after, "Amplitude (full scale)", "full scale")


VIEWS = Views(preview=preview, overview=overview, detail=detail, cleaning=cleaning)
