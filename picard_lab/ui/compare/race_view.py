"""A race's curves and its table, for one race or for the median of many."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from data_loaders import DataError
from picard_core.arrays import Array
from picard_lab.analysis.quality import information_of
from picard_lab.figures.curves import MEASURES, Curve, amari_curves, convergence
from picard_lab.model.text import for_markdown
from picard_lab.runs.outcome import amari_along, curves_of, median_rows, results_rows, verdict
from picard_lab.store.files import StoreError
from picard_lab.store.fitted import true_mixing_of
from picard_lab.store.marks import analysis_of
from picard_lab.store.record import Record
from picard_lab.store.run import Run
from picard_lab.ui.compare.medians import median_curves
from picard_lab.ui.compare.quality import quality_against_cost
from picard_lab.ui.compare.split_half import split_half_panel
from picard_lab.ui.shared.agreement import agreement
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.controls import (
    View,
    criteria_note,
    plain_table,
    view_controls,
)
from picard_lab.ui.shared.doubts import race_doubts
from picard_lab.ui.shared.live import batch_line, follow, seen_active, state_line
from picard_lab.ui.shared.optima import optima_view
from picard_lab.ui.shared.workspace import store

_AMARI = "Amari distance"
_SIDE_BY_SIDE = (2, 1)


def starting_line(entrants: str) -> None:
    """Empty axes. They also load Plotly before the first race needs it."""
    empty = convergence([], "Seconds", tol=1e-7)
    left, right = st.columns(_SIDE_BY_SIDE)
    with left:
        chart(empty.update_layout(xaxis_range=[0, 2], yaxis_range=[-8, 0]), "starting-line")
    right.caption(f"A solver has finished when its curve reaches the dotted line.\n\n{entrants}")


def live_race(run: Run, controls: DeltaGenerator) -> None:
    truth, missing = None, None
    try:
        with st.spinner("Reading and preparing the data"):
            truth = true_mixing_of(store(), run)
    except (DataError, StoreError) as error:  # the curves need no data
        missing = error
    with controls:
        view = view_controls([*MEASURES, *([] if truth is None else [_AMARI])])
    follow(run, lambda: _race(run, view, truth, has_data=missing is None))
    if missing is not None:
        st.warning(for_markdown(missing))
        return
    if not seen_active(run):
        split_half_panel(run)
    if not run.state().active and len(records := run.records()) > 1:
        panel = st.expander("Did they find the same thing?", key="agreement", on_change="rerun")
        if panel.open:
            with panel:
                agreement({run.spec.labels()[index]: (run, index) for index in records})


def _measured(run: Run, index: int, record: Record) -> Record:
    """The worker measures each fit as it ends. It has not, for an interrupted or an early run."""
    information = record.information or information_of(analysis_of(store(), run, index))
    return replace(record, information=information)


def _race(run: Run, view: View, truth: Array | None, has_data: bool) -> None:
    state, records = run.state(), run.records()
    if has_data and not state.active:
        records = {index: _measured(run, index, each) for index, each in records.items()}
    doubted = " See the note below." * any(each.result.notes for each in records.values())
    state_line(state, verdict(run.spec, records) + doubted)
    curves = curves_of(run.spec, records)
    if view.measure == _AMARI and truth is not None:
        distances = [amari_along(run.replay(index), truth) for index in records]
        figure = amari_curves(curves, distances, view.cost, view.log_cost)
    else:
        figure = convergence(
            curves, view.cost, view.measure, tol=run.spec.fit_options.tol, log_cost=view.log_cost
        )
    left, *right = st.columns(_SIDE_BY_SIDE if len(run.spec.fits) > 1 else 1)
    with left:
        chart(figure, "convergence", view=f"{run.id}{view}")
    for column in right:
        with column:
            plot = quality_against_cost(curves, list(records.values()), view.cost)
            chart(plot, "quality", view=f"{run.id}{view.cost}")
    with st.container():  # so that the table keeps its place
        race_doubts(run, records)
    plain_table(results_rows(run.spec, records, state.active, truth))
    criteria_note(curves)
    _captions(records)


def _captions(records: dict[int, Record]) -> None:
    results = [record.result for record in records.values()]
    dotted = any(result.trace.provisional.any() for result in results)
    st.caption(
        "Solid lines use an approximate Hessian, and dashed ones do not. "
        + "A dotted start is a preliminary fit, on some samples or with fixed densities. " * dotted
        + "The solvers take turns, and each clock counts only its own steps. Two that converge may "
        "reach different local optima."
    )
    reduced = any(len(result.unmixing) < len(result.mean) for result in results)
    start = "the principal components that were kept" if reduced else "the signals"
    st.caption(
        f"MIR, the mutual information reduction, is how much of the dependence among {start} a "
        "result removes from the fitted samples, in bits per sample. More is better, whatever the "
        "criterion. A bar in the plot is the noise of that result's difference from the best, and "
        "a pale mark did not converge."
    )


def live_repeats(run: Run, controls: DeltaGenerator) -> None:
    with controls:
        view = view_controls(["Gradient norm"])

    def show() -> None:
        fits, records = run.spec.fits, run.records()
        batch_line(run, len(records))
        curves = [
            Curve(fits[i].label, fits[i].solver, each.result.trace) for i, each in records.items()
        ]
        chart(
            median_curves(curves, view.cost, view.log_cost), "convergence", view=f"{run.id}{view}"
        )
        plain_table(median_rows(run.spec, records))
        criteria_note(curves)
        st.caption(
            "Lines and the table give medians, and bands the 10% to 90% quantiles. A fit that has "
            "ended still counts, at its last value. Seconds were measured while fits shared the "
            "cores."
        )

    follow(run, show, seconds=0.7)
    if run.spec.layout.best_of > 1 and not run.state().active:
        optima_view(run)
