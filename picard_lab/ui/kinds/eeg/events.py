"""Averages around events."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from data_loaders.eeg.problem import EegProblem
from picard_core.arrays import Array
from picard_lab.figures.style import BLUE, LEGEND_ON_TOP, ORANGE, axis, figure, translucent
from picard_lab.kinds.eeg.evoked import Windows, event_windows
from picard_lab.model.text import for_plotly
from picard_lab.ui.kinds.eeg.figures import rows_image
from picard_lab.ui.shared.chart import chart

_MOST_AVERAGES = 6
_TIME = "Time from the event (s)"


def event_picker(windows: dict[str, Windows], key: str) -> str:
    return st.selectbox(
        "Event",
        list(windows),
        format_func=lambda name: f"{name} ({len(windows[name].starts):,})",
        key=f"{key}-event-{hash(tuple(windows))}",
        label_visibility="collapsed",
        width=220,
    )


def around_events(problem: EegProblem, source: Array, view: str) -> None:
    if not (windows := event_windows(problem)):
        return
    left, right = st.columns(2, vertical_alignment="bottom")
    with right:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("**Single trials**", help="One row for each. Many are averaged in groups.")
            chosen = event_picker(windows, "trials")
        own, rate = windows[chosen], problem.filtered.rate
        image = rows_image(own.trials(source), own.times[0], rate, 1, _TIME, "Trial", 240)
        chart(image, "single-trials", view=view + chosen)
    with left:
        st.markdown("**Average around each event**", help="Less the mean before the event.")
        lines = [
            go.Scatter(
                x=windows[name].times,
                y=windows[name].average(source[None])[0],
                name=for_plotly(name[:30]),
                mode="lines",
                line={"width": 2.2 if name == chosen else 1.2},
            )
            for name in dict.fromkeys([*list(windows)[:_MOST_AVERAGES], chosen])
        ]
        axes = {"xaxis": axis(_TIME), "yaxis": axis("Amplitude (a.u.)")}
        plot = figure(lines, 240, showlegend=True, legend=LEGEND_ON_TOP, **axes)
        chart(plot, "event-averages", view=view)


def butterflies(times: Array, before: Array, after: Array, unit: str) -> go.Figure:
    """Every channel's average, before and after."""
    step, lines = 1 + len(times) // 300, []
    for name, rows, colour in (("Before", before, ORANGE), ("After", after, BLUE)):
        parted = np.pad(rows[:, ::step], ((0, 0), (0, 1)), constant_values=np.nan)
        lines.append(
            go.Scatter(
                x=np.tile(np.append(times[::step], np.nan), len(rows)).astype(np.float32),
                y=parted.ravel().astype(np.float32),
                name=name,
                mode="lines",
                line={"color": translucent(colour, 0.55), "width": 1},
                hoverinfo="x+y+name",
            )
        )
    return figure(lines, 280, xaxis=axis(_TIME), yaxis=axis(unit), legend=LEGEND_ON_TOP)
