"""A race's curves and its table, for one race or for the median of many."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from data_loaders import DataError
from picard_core.arrays import Array
from picard_lab.figures.curves import MEASURES, Curve, amari_curves, convergence
from picard_lab.model.text import for_markdown
from picard_lab.runs.outcome import amari_along, curves_of, median_rows, results_rows, verdict
from picard_lab.store.files import StoreError
from picard_lab.store.fitted import problem_of_fit
from picard_lab.store.run import Run
from picard_lab.ui.compare.medians import median_curves
from picard_lab.ui.shared.agreement import agreement
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.controls import (
    View,
    criteria_note,
    plain_table,
    view_controls,
)
from picard_lab.ui.shared.live import batch_line, follow, state_line
from picard_lab.ui.shared.workspace import store

_AMARI = "Amari distance"


def starting_line() -> None:
    """Empty axes. They also load Plotly before the first race needs it."""
    empty = convergence([], "Seconds", tol=1e-7)
    chart(empty.update_layout(xaxis_range=[0, 2], yaxis_range=[-8, 0]), "starting-line")


def live_race(run: Run, controls: DeltaGenerator) -> None:
    truth, missing = None, None
    try:
        with st.spinner("Reading and preparing the data"):
            truth = problem_of_fit(store(), run).true_mixing
    except (DataError, StoreError) as error:  # the curves need no data
        missing = error
    with controls:
        view = view_controls([*MEASURES, *([] if truth is None else [_AMARI])])
    follow(run, lambda: _race(run, view, truth))
    if missing is not None:
        st.warning(for_markdown(missing))
    elif not run.state().active and len(records := run.records()) > 1:
        panel = st.expander("Did they find the same thing?", key="agreement", on_change="rerun")
        if panel.open:
            with panel:
                agreement({run.spec.labels()[index]: (run, index) for index in records})


def _race(run: Run, view: View, truth: Array | None) -> None:
    state, records = run.state(), run.records()
    state_line(state, verdict(run.spec, records))
    curves = curves_of(run.spec, records)
    if view.measure == _AMARI and truth is not None:
        distances = [amari_along(run.replay(index), truth) for index in records]
        figure = amari_curves(curves, distances, view.cost, view.log_cost)
    else:
        figure = convergence(
            curves, view.cost, view.measure, tol=run.spec.shared.tol, log_cost=view.log_cost
        )
    chart(figure, "convergence", view=f"{run.id}{view}")
    plain_table(results_rows(run.spec, records, state.active, truth))
    criteria_note(curves)
    st.caption(
        "Solid lines use an approximate Hessian, and dashed ones do not. The solvers take turns, "
        "and each clock counts only its own steps. Two that converge may reach different local "
        "optima."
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
