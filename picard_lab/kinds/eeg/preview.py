"""A recording before any fit: its traces, its spectrum and its sensors."""

import mne
import numpy as np
import streamlit as st

from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.steps import bridged
from picard_lab.figures.recordings import sensor_layout
from picard_lab.figures.spectra import spectra
from picard_lab.figures.topographies import scalps
from picard_lab.kinds.eeg.paging import paged_traces
from picard_lab.kinds.eeg.units import squarable, title_of, unit_of
from picard_lab.text import for_markdown
from picard_lab.widgets.chart import chart, view_of

_MOST_VALUES = 4_000_000  # for a spectrum, which is drawn again on every change


def preview(problem: EegProblem) -> None:
    recording, view = problem.filtered, view_of(problem)
    paged_traces(
        problem,
        problem.signal_names,
        lambda shown: bridged(recording.data[problem.rows[shown]]),
        "channels",
        view,
    )
    types = list(dict.fromkeys(problem.info.get_channel_types()))
    kind = types[0]
    if len(types) > 1:
        text = "Whose spectrum and positions to show."
        chosen = st.segmented_control(
            "Sensor type", types, default=kind, required=True, format_func=title_of, help=text
        )
        kind = chosen or kind
    left, right = st.columns([3, 2])
    with left:
        _spectrum(problem, kind, view + kind)
    with right:
        _sensors(problem, kind, view + kind)


def _spectrum(problem: EegProblem, kind: str, view: str) -> None:
    rows = sorted(set(problem.rows) & set(problem.filtered.rows_of([kind])))
    (unit, factor), rate = unit_of(kind), problem.filtered.rate
    length = min(_MOST_VALUES // len(rows), problem.filtered.n_samples)
    versions = {"Unfiltered": problem.unfiltered, "Filtered": problem.filtered}
    if problem.filtered is problem.unfiltered:
        del versions["Filtered"]
    signals = {name: factor * bridged(each.data[rows, :length]) for name, each in versions.items()}
    part = f", first {length / rate:,.0f} s" if length < problem.filtered.n_samples else ""
    st.markdown(f"**Spectrum**: mean of {len(rows)} channels{part}")
    chart(spectra(signals, rate, squarable(unit), height=340), "spectrum", view=view)


def _sensors(problem: EegProblem, kind: str, view: str) -> None:
    rows = problem.filtered.rows_of([kind])
    info = mne.pick_info(problem.filtered.info, rows, verbose="error")
    surfaces, notes = scalps(info)
    st.markdown("**Sensors**", help="Seen from above, with the nose up.")
    for scalp in surfaces:
        fitted = np.flatnonzero(np.isin(rows, problem.rows)).tolist()
        chart(sensor_layout(scalp, info.ch_names, fitted), "sensors", view=view)
    for note in notes:
        st.caption(for_markdown(note))
