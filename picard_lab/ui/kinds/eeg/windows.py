"""Stacked traces, a few seconds at a time. Only what is shown is read, however long the file."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import plotly.graph_objects as go
import streamlit as st
from cachetools import cached

from data_loaders.arrays import memmap
from data_loaders.eeg.problem import EegProblem
from picard_core.arrays import Array
from picard_lab.figures.style import BLUE, GREY, LEGEND_ON_TOP, ORANGE, axis, figure, translucent
from picard_lab.figures.traces import Span, extremes
from picard_lab.model.text import for_plotly
from picard_lab.ui.kinds.eeg.figures import annotated
from picard_lab.ui.shared.chart import chart, view_of
from picard_lab.ui.shared.controls import rows_to_show

_LENGTHS = (2, 5, 10, 20, 60, 300)  # seconds
_GAINS = (0.125, 0.25, 0.5, 1, 2, 4, 8)
_MOST_ROWS, _ROW_PIXELS, _BINS = 32, 17, 600


@dataclass(frozen=True)
class Window:
    samples: slice
    span: Span
    rows: slice
    gain: float


@cached(WeakKeyDictionary(), key=lambda problem: problem, lock=threading.Lock())
def _summary(problem: EegProblem) -> tuple[Array, Array]:
    """The times of some hundred bins, and in each the channels' mean range, against the usual."""
    recording = problem.filtered
    starts = np.unique(np.linspace(0, recording.n_samples, _BINS, endpoint=False).astype(int))
    total = np.zeros(len(starts))
    for row in memmap.rows_of(recording.data, problem.rows):
        ranges = np.nan_to_num(np.fmax.reduceat(row, starts) - np.fmin.reduceat(row, starts))
        total += ranges / (np.median(ranges) or 1.0)
    return starts / recording.rate, total / len(problem.rows)


def _overview(problem: EegProblem, span: Span) -> go.Figure:
    times, sizes = _summary(problem)
    line = go.Scatter(x=times, y=sizes, mode="lines", line={"color": GREY, "width": 1})
    shown = {"type": "rect", "x0": span[0], "x1": span[1], "yref": "paper", "y0": 0, "y1": 1}
    shown |= {"fillcolor": translucent(BLUE, 0.3), "line": {"color": BLUE, "width": 1}}
    ruler = axis("The whole recording's amplitude, by time (s). Click to go there", fixedrange=True)
    return figure(
        [line.update(hovertemplate="%{x:.0f} s<extra></extra>")],
        105,
        xaxis=ruler,
        yaxis={"visible": False, "fixedrange": True},
        shapes=[shown],
        hovermode="x",
        margin={"l": 10, "r": 10, "t": 4, "b": 10},
    )


def window_controls(
    problem: EegProblem, names: Sequence[str], key: str, around: float = 0.0, seconds: int = 10
) -> Window:
    """At first so many `seconds`, centred on the time `around`."""
    rate, n_samples = problem.filtered.rate, problem.filtered.n_samples
    end, place = n_samples / rate, f"{key}-start-{n_samples}-{around}"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        rows = rows_to_show(names, f"Rows of {key}", _MOST_ROWS)
        length = st.selectbox(
            "Length (s)",
            _LENGTHS,
            _LENGTHS.index(seconds),
            key=f"{key}-length",
            help="How much time is shown.",
            width=110,
        )
        gain = st.selectbox(
            "Amplitude",
            _GAINS,
            _GAINS.index(1),
            format_func=lambda each: f"x {each:g}",
            key=f"{key}-gain",
            help="Draws the traces larger or smaller.",
            width=120,
        )
        last = round(max(0.0, end - length), 1)
        # A slider can be moved only before it is drawn, so the click is read from the state.
        click = (st.session_state.get(f"chart-{key}-overview") or {}).get("click")
        start = (
            click["x"] - length / 2 if click else st.session_state.get(place, around - length / 2)
        )
        st.session_state[place] = start = round(float(np.clip(start, 0, last)), 1)
        if last:
            text = "Moves through the recording."
            start = st.slider("Start (s)", 0.0, last, None, 0.1, "%.1f", place, text)
    span = start, min(end, start + length)
    if last:
        chart(_overview(problem, span), f"{key}-overview", view=view_of(problem), clicks=True)
    return Window(slice(int(span[0] * rate), int(np.ceil(span[1] * rate)) + 1), span, rows, gain)


def rounded(size: float) -> float:
    """Up to 1, 2 or 5 times a power of ten."""
    decade = 10 ** np.floor(np.log10(size)) if size > 0 else 1.0
    return float(next(step * decade for step in (1, 2, 5, 10) if step * decade >= size))


def stacked(
    problem: EegProblem,
    window: Window,
    names: Sequence[str],
    layers: Mapping[str, Array],
    faded: Sequence[int] = (),
) -> go.Figure:
    """Signals in units of the distance between rows. Of two layers, the second is on top."""
    rate, lines = problem.filtered.rate, []
    colours = [translucent(ORANGE, 0.75), BLUE][-len(layers) :]
    for (layer, signals), colour in zip(layers.items(), colours, strict=True):
        for row, signal in enumerate(signals):
            shown = extremes(signal, _BINS)
            heights = np.clip(signal[shown], *((-1, 1) if row in faded else (-8, 8))) - row
            lines.append(
                go.Scatter(
                    x=np.round((window.samples.start + shown) / rate, 4),
                    y=heights.astype(np.float32),
                    name=layer,
                    legendgroup=layer,
                    showlegend=row == 0 and len(layers) > 1,
                    mode="lines",
                    line={"color": GREY if row in faded else colour, "width": 0.9},
                    hovertemplate=f"{for_plotly(names[row])}, %{{x:.2f}} s<extra></extra>",
                )
            )
    labels = [for_plotly(name) + " (out)" * (row in faded) for row, name in enumerate(names)]
    rows = axis("", tickvals=-np.arange(len(names)), ticktext=labels, tickfont={"size": 11})
    plot = figure(
        lines,
        110 + max(_ROW_PIXELS, 240 // len(names)) * len(names),
        xaxis=axis("Time (s)"),
        yaxis=rows | {"range": [-len(names) - 0.5, 2], "showgrid": False, "fixedrange": True},
        legend=LEGEND_ON_TOP | {"y": 1.03},
    )
    return annotated(plot, problem, window.span)
