"""A table: its signals, its components and its cleaning."""

import streamlit as st

from data_loaders import Problem
from data_loaders.tables.dataset import TableProblem
from picard_lab.figures.spectra import spectra
from picard_lab.figures.traces import overlaid_traces, stacked_traces
from picard_lab.kinds.table.pictures import weights
from picard_lab.kinds.table.rhythm import rhythm
from picard_lab.model.analysis import AnalysisState, component_name
from picard_lab.model.contract import Views
from picard_lab.ui.kinds import signal_panels
from picard_lab.ui.kinds.signal_panels import first_span
from picard_lab.ui.kinds.table.weights import weight_bars, weight_matrix
from picard_lab.ui.shared.chart import chart, view_of, zoomable
from picard_lab.ui.shared.controls import rows_to_show

_WEIGHT_HELP = (
    "The mixing matrix with every signal and source at variance 1, so that columns in different "
    "units can be compared. The exports keep the table's own units."
)
_ZOOM_HELP = "Drag to zoom in; double-click to see all."


def preview(problem: Problem) -> None:
    rate, view = problem.sample_rate, view_of(problem)
    left, right = st.columns([3, 2])
    with left:
        st.markdown(
            "**Signals**", help="Each at its own scale. Drag to zoom; double-click for all."
        )
        rows = rows_to_show(problem.signal_names, "Signals shown", 16)
        signals, names = problem.matrix[rows], problem.signal_names[rows]
        zoomable(
            lambda span: stacked_traces(signals, names, rate, span),
            "signals",
            view=view,
            span=first_span(problem),
        )
    with right:
        st.markdown("**Spectrum**", help="The mean over the signals shown, each at variance 1.")
        scaled = signals * problem.spectrum.inverse_scale[rows, None]
        chart(spectra({"Mean": scaled}, rate, "SD"), "spectrum", view=view)


def overview(analysis: AnalysisState[TableProblem]) -> None:
    problem, result = analysis.problem, analysis.result
    names = [component_name(index) for index in range(analysis.n_components)]
    rows = rows_to_show(names, "Components shown", 20)
    sources = result.unmixing[rows] @ problem.matrix
    left, right = st.columns([3, 2])
    with left:
        st.markdown("**Sources**", help=f"Each at its own scale. {_ZOOM_HELP}")
        zoomable(
            lambda span: stacked_traces(sources, names[rows], problem.sample_rate, span),
            "sources",
            view=analysis.key,
            span=signal_panels.first_span(problem),
        )
    with right:
        st.markdown("**Mixing matrix**", help=_WEIGHT_HELP)
        matrix = weight_matrix(weights(analysis)[:, rows], problem.signal_names, names[rows])
        chart(matrix, "mixing-matrix", view=analysis.key)


def detail(analysis: AnalysisState[TableProblem], index: int) -> None:
    problem, source, view = analysis.problem, analysis.source(index), f"{analysis.key}{index}"
    signals, rate = {component_name(index): source / source.std()}, problem.sample_rate
    st.markdown(
        ": ".join(filter(None, ["**Trace**", rhythm(source, rate)])),
        help=f"{_ZOOM_HELP} A period is given where the autocorrelation has a clear peak, or "
        "spikes come regularly.",
    )
    zoomable(
        lambda span: overlaid_traces(signals, rate, span, "Standard deviations", 210),
        "trace",
        view=analysis.key,
        span=signal_panels.first_span(problem),
    )
    left, right = st.columns(2)
    with left:
        st.markdown("**Spectrum**")
        chart(spectra(signals, rate, "SD", 240), "spectrum", view=view)
    with right:
        st.markdown("**Weight on each column**", help=_WEIGHT_HELP)
        bars = weight_bars(weights(analysis)[:, index], problem.signal_names, 240)
        chart(bars, "weights", view=view)


def cleaning(analysis: AnalysisState[TableProblem]) -> None:
    problem, result = analysis.problem, analysis.result
    row = signal_panels.signal_to_clean(analysis, "Column")
    name, column = problem.signal_names[row], problem.fitted_columns[row]
    before = problem.table.columns[column][problem.fitted_rows]
    cleaned = problem.cleaned(result.unmixing, result.mixing, analysis.excluded)
    unit = problem.table.units[column].strip("()[]") or "table's unit"
    signal_panels.before_and_after(
        analysis, before, cleaned[name][problem.fitted_rows], f"{name} ({unit})", unit
    )
    st.caption(
        "The table is cleaned as it was read, without any filter. Columns that were set aside "
        "and rows with a gap stay as they are."
    )


VIEWS = Views(preview=preview, overview=overview, detail=detail, cleaning=cleaning)
