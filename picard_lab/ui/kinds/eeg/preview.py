"""A recording before any fit: its traces, its spectrum and its sensors."""

import threading
from weakref import WeakKeyDictionary

import mne
import numpy as np
import plotly.graph_objects as go
import streamlit as st
from cachetools import cached

from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.screening.mains import line_noise
from data_loaders.eeg.steps import bridged
from picard_lab.figures.spectra import spectra
from picard_lab.kinds.eeg.topographies import scalps
from picard_lab.kinds.eeg.units import squarable, title_of, unit_of
from picard_lab.model.text import for_markdown
from picard_lab.ui.kinds.eeg.channels import channel_traces
from picard_lab.ui.kinds.eeg.electrode_names import naming_prompt
from picard_lab.ui.kinds.eeg.figures import sensor_layout
from picard_lab.ui.shared.chart import chart, view_of

_MOST_VALUES = 4_000_000  # for a spectrum, so that a long recording opens quickly


def prepare(problem: EegProblem) -> None:
    """Compute and keep the slow parts of the preview as it first opens."""
    kind = problem.info.get_channel_types()[0]
    spectrum_of(problem, kind)
    _sensors(problem, kind)


def preview(problem: EegProblem) -> None:
    view = view_of(problem)
    naming_prompt(problem)
    channel_traces(problem)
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
        title, spectrum = spectrum_of(problem, kind)
        st.markdown(f"**Spectrum**: {title}")
        chart(spectrum, "spectrum", view=view + kind)
    with right:
        layouts, notes = _sensors(problem, kind)
        st.markdown("**Sensors**", help="Seen from above, with the nose up.")
        for layout in layouts:
            chart(layout, "sensors", view=view + kind)
        for note in notes:
            st.caption(for_markdown(note))


def spectrum_of(problem: EegProblem, kind: str) -> tuple[str, go.Figure]:
    """What the spectrum of one sensor type covers, and its figure."""
    if kind not in (known := _known_spectra(problem)):
        known[kind] = _spectrum(problem, kind)
    return known[kind]


@cached(WeakKeyDictionary(), key=lambda problem: problem, lock=threading.Lock())
def _known_spectra(problem: EegProblem) -> dict[str, tuple[str, go.Figure]]:
    return {}


def _spectrum(problem: EegProblem, kind: str) -> tuple[str, go.Figure]:
    rows = sorted(set(problem.rows) & set(problem.filtered.rows_of([kind])))
    (unit, factor), rate = unit_of(kind), problem.filtered.rate
    length = min(_MOST_VALUES // len(rows), problem.filtered.n_samples)
    versions = {"Unfiltered": problem.unfiltered, "Filtered": problem.filtered}
    if problem.filtered is problem.unfiltered:
        del versions["Filtered"]
    signals = {name: factor * bridged(each.data[rows, :length]) for name, each in versions.items()}
    part = f", first {length / rate:,.0f} s" if length < problem.filtered.n_samples else ""
    mains = line_noise(problem.filtered, rows)
    part += f". {mains}" if mains else ""
    return f"mean of {len(rows)} channels{part}", spectra(signals, rate, squarable(unit), 340)


def _sensors(problem: EegProblem, kind: str) -> tuple[list[go.Figure], list[str]]:
    rows = problem.filtered.rows_of([kind])
    info = mne.pick_info(problem.filtered.info, rows, verbose="error")
    surfaces, notes = scalps(info)
    fitted = np.flatnonzero(np.isin(rows, problem.rows)).tolist()
    named = problem.resolved.get("electrode_names") or {}
    names = [named.get(name, name) for name in info.ch_names]
    return [sensor_layout(scalp, names, fitted) for scalp in surfaces], notes
