"""A component's equivalent dipole, on demand."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from data_loaders.eeg.problem import EegProblem
from picard_lab.figures.style import GREY, ORANGE, figure
from picard_lab.kinds.eeg.dipoles import Dipole, dipole_of, sensors_for_a_dipole
from picard_lab.model.analysis import AnalysisState
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.messages import plain_errors

_DIPOLAR = 0.15  # of residual variance, by EEGLAB's custom
# The axes across and up, and what lies to the left and to the right.
_VIEWS = {
    "From above": (0, 1, "left", "right"),
    "From the right": (1, 2, "back", "front"),
    "From behind": (0, 2, "left", "right"),
}


def _three_views(dipole: Dipole) -> go.Figure:
    angles, traces, words = np.linspace(0, 2 * np.pi, 80), [], []
    place = (dipole.position - dipole.centre) / dipole.radius
    ends = np.array([place, place + 0.3 * dipole.orientation])
    quiet: dict[str, Any] = {"hoverinfo": "skip", "showlegend": False}
    for number, (title, (across, up, left, right)) in enumerate(_VIEWS.items()):
        at = 3.3 * number
        head = {"x": at + np.cos(angles), "y": np.sin(angles), "line": {"color": GREY}}
        arrow = {"x": at + ends[:, across], "y": ends[:, up], "line": {"color": ORANGE}}
        traces += [
            go.Scatter(head, mode="lines", **quiet),
            go.Scatter(arrow, mode="lines+markers", marker={"size": [12, 0]}, **quiet),
        ]
        for x, y, text in ((0, 1.2, title), (-1.3, 0, left), (1.3, 0, right)):
            words.append({"x": at + x, "y": y, "text": text, "showarrow": False})
    hidden = {"visible": False, "fixedrange": True}
    return figure(traces, 200, xaxis=hidden, yaxis=hidden | {"scaleanchor": "x"}, annotations=words)


def dipole_panel(analysis: AnalysisState[EegProblem], index: int) -> None:
    if not sensors_for_a_dipole(analysis.problem):
        return
    text = "The one current source that best explains the map, in a spherical head."
    if not st.toggle("Fit a dipole", key="dipole", help=text, persist_state="session"):
        return
    with plain_errors():
        with st.spinner("Fitting the dipole"):
            dipole = dipole_of(analysis, index)
        x, y, z = np.round(1000 * dipole.position).astype(int)
        verdict = "explains" if dipole.residual_variance < _DIPOLAR else "does not explain"
        st.markdown(
            f"Residual variance **{dipole.residual_variance:.1%}**: one dipole {verdict} this map. "
            f"It lies at {x}, {y}, {z} mm.",
            help="To the right, to the front and up, from between the ears. Under "
            f"{_DIPOLAR:.0%} is usual for a patch of cortex, and for the eyes too.",
        )
        chart(_three_views(dipole), "dipole", view=f"{analysis.key}{index}")
