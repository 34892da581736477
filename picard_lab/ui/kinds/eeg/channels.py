"""The channels before a fit, on which bad ones and bad spans are marked."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.steps import bridged
from picard_core.arrays import Array
from picard_lab.kinds.eeg.interpolation import bad_rows
from picard_lab.kinds.eeg.marking import with_channel_toggled, with_span_toggled
from picard_lab.kinds.eeg.units import unit_of
from picard_lab.ui.kinds.eeg.windows import rounded, stacked, window_controls
from picard_lab.ui.shared.chart import chart, dragged, view_of
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.workspace import choose_data, current_data


def row_distances(problem: EegProblem, rows: Sequence[int], gain: float) -> tuple[Array, str]:
    """In SI units, one for each type of sensor, and in words."""
    types, fitted = np.array(problem.filtered.types), problem.scale * problem.spectrum.scale
    distances, told = np.ones(len(rows)), []
    for kind in dict.fromkeys(types[list(rows)].tolist()):
        (unit, factor), peers = unit_of(kind), fitted[types[problem.rows] == kind]
        size = rounded(2.5 * factor * float(np.median(peers if len(peers) else fitted))) / gain
        distances[types[list(rows)] == kind] = size / factor
        told.append(f"{size:g} {unit}")
    return distances[:, None], f"Rows are {' or '.join(told)} apart."


@st.fragment
def channel_traces(problem: EegProblem) -> None:
    recording, bad = problem.filtered, bad_rows(problem)
    every = sorted({*problem.rows, *bad})
    names = [problem.captions[recording.names[row]] for row in every]
    window = window_controls(problem, names, "channels")
    rows, names = every[window.rows], names[window.rows]
    distances, scale = row_distances(problem, rows, window.gain)
    signals = bridged(recording.data[rows, window.samples])
    signals = (signals - np.median(signals, axis=1, keepdims=True)) / distances
    st.caption(
        f"**Click** a channel to leave it out or bring it back. **Drag** over a span to leave it "
        f"out, or within one to bring it back. {scale}",
        help="Triangles are annotations. Grey channels and shaded spans are left out of the fit.",
    )
    notice = st.container()
    faded = [place for place, row in enumerate(rows) if row in bad]
    plot = stacked(problem, window, names, {"Channel": signals}, faded)
    view = f"{view_of(problem)}{window.span}{st.session_state.get('spans-dragged', 0)}"
    click = chart(plot, "channels", view=view, clicks=True, drags=True)
    options: dict[str, Any] | None = None
    if click and click["trace"] < len(rows):
        name = recording.names[rows[click["trace"]]]
        options = with_channel_toggled(current_data().options, problem, name)
    elif span := dragged("channels"):
        st.session_state["spans-dragged"] = st.session_state.get("spans-dragged", 0) + 1
        options = with_span_toggled(current_data().options, problem, span)
    if options is not None:
        with notice, plain_errors():
            choose_data(replace(current_data(), options=options))
            st.rerun()
