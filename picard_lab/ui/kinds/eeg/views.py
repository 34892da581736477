"""Components of a recording."""

import numpy as np
import streamlit as st

from data_loaders.eeg.problem import EegProblem
from picard_core.arrays import Array
from picard_lab.figures.spectra import spectra
from picard_lab.figures.traces import overlaid_traces
from picard_lab.kinds.eeg.excerpts import window
from picard_lab.kinds.eeg.measures import correlations
from picard_lab.kinds.eeg.pictures import peak_row
from picard_lab.kinds.eeg.topographies import as_png, map_picture, scalps
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.contract import Views
from picard_lab.model.text import for_markdown
from picard_lab.ui.kinds.eeg.cleaning import cleaning, removal
from picard_lab.ui.kinds.eeg.dipole import dipole_panel
from picard_lab.ui.kinds.eeg.events import around_events
from picard_lab.ui.kinds.eeg.figures import annotated, trial_image
from picard_lab.ui.kinds.eeg.locked import component_locked
from picard_lab.ui.kinds.eeg.preview import prepare, preview
from picard_lab.ui.kinds.eeg.windows import stacked, window_controls
from picard_lab.ui.shared.chart import chart, zoomable

_MAP_HELP = (
    "How strongly each sensor sees the component: red is positive, blue negative, and the nose is "
    "up. Each map has its own scale. Pairs of gradiometers show their root mean square."
)


@st.fragment
def overview(analysis: AnalysisState[EegProblem]) -> None:
    problem, unmixing = analysis.problem, analysis.result.unmixing
    for note in scalps(problem.info)[1]:
        st.caption(for_markdown(note))
    st.markdown("**Time courses**", help="Each has its own scale. Triangles are annotations.")
    names = [component_name(index) for index in range(analysis.n_components)]
    shown = window_controls(problem, names, "sources")
    part = window(problem.filtered, shown.samples.start, shown.samples.stop)
    weights = unmixing[shown.rows]
    deviations = np.linalg.norm(weights @ problem.spectrum.loadings, axis=1, keepdims=True)
    sources = shown.gain * problem.sources_in(part, weights) / (6 * deviations)
    plot = stacked(problem, shown, names[shown.rows], {"Source": sources})
    chart(plot, "sources", view=f"{analysis.key}{shown.span}")


def detail(analysis: AnalysisState[EegProblem], index: int) -> None:
    problem, view = analysis.problem, f"{analysis.key}{index}"
    recording, name = problem.filtered, component_name(index)
    source = problem.sources_in(recording, analysis.result.unmixing[[index]])[0]
    left, middle, right = st.columns([3, 4, 4])
    with left:
        _map(analysis, index)
    with middle:
        st.markdown("**Spectrum**")
        chart(
            spectra({name: source[problem.kept]}, recording.rate, height=230), "spectrum", view=view
        )
    with right:
        st.markdown(
            "**Epochs**" if recording.trials else "**Segments**",
            help="The component's time course, one row for each. Many rows are averaged in groups.",
        )
        chart(trial_image(source, recording, height=230), "trials", view=view)
    dipole_panel(analysis, index)
    component_locked(analysis, index, source)
    around_events(problem, source, view)
    _correlations(problem, source)
    zoomable(
        lambda span: annotated(
            overlaid_traces({name: source}, recording.rate, span, height=200), problem, span
        ),
        "source",
        view=analysis.key,
    )
    removal(analysis, [index], peak_row(analysis, index), True, "removal")


def _map(analysis: AnalysisState[EegProblem], index: int) -> None:
    problem, weights = analysis.problem, analysis.result.mixing[:, index]
    surfaces, notes = scalps(problem.info)
    peak = problem.captions[problem.signal_names[peak_row(analysis, index)]]
    title, text = ("Map", _MAP_HELP) if surfaces else ("Weights", "One bar for each channel.")
    st.markdown(f"**{title}**: peak at {for_markdown(peak)}", help=text)
    picture = map_picture(surfaces, weights, 300)
    st.image(as_png(picture), width=min(320, 225 * picture.width // picture.height))
    for note in notes:
        st.caption(for_markdown(note))


def _correlations(problem: EegProblem, source: Array) -> None:
    found = sorted(correlations(problem, source).items(), key=lambda pair: -abs(pair[1]))
    told = ", ".join(
        f"{for_markdown(problem.captions[name])} **{value:.2f}**" for name, value in found[:6]
    )
    st.markdown(
        "**Time course**: "
        + (f"correlation with {told}" if found else "no EOG or ECG channel to compare it with"),
        help="Correlations are taken from 1 to 10 Hz for EOG, and from 8 to 16 Hz for ECG. "
        "Triangles are annotations; shaded spans were left out of the fit.",
    )


VIEWS = Views(
    preview=preview, overview=overview, detail=detail, cleaning=cleaning, prepare_preview=prepare
)
