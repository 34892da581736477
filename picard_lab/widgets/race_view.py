"""A race's curves and its table."""

import streamlit as st

from picard_core.arrays import Array
from picard_lab.figures.curves import COSTS, convergence
from picard_lab.runs.outcome import curves_of, results_rows, verdict
from picard_lab.runs.run import Run
from picard_lab.widgets.chart import chart
from picard_lab.widgets.live import follow, state_line


def view_controls(measures: list[str]) -> tuple[str, str, bool]:
    measure = st.segmented_control(
        "Show",
        measures,
        default=measures[0],
        required=True,
        key="show",
        label_visibility="collapsed",
        bind="query-params",
    )
    cost = st.segmented_control(
        "Against",
        list(COSTS),
        default="Seconds",
        required=True,
        key="against",
        label_visibility="collapsed",
        bind="query-params",
    )
    log = st.toggle("Log x", key="log", bind="query-params", help="Spreads out the first steps.")
    return str(measure), str(cost), log


def starting_line() -> None:
    """Empty axes. They also load Plotly before the first race needs it."""
    empty = convergence([], "Seconds", tol=1e-7)
    chart(empty.update_layout(xaxis_range=[0, 2], yaxis_range=[-8, 0]), "starting-line")


def live_race(run: Run, measure: str, cost: str, log_cost: bool, truth: Array | None) -> None:
    def show() -> None:
        state, records = run.state(), run.records()
        state_line(state, verdict(run.spec, records))
        curves = curves_of(run.spec, records)
        figure = convergence(curves, cost, measure, tol=run.spec.shared.tol, log_cost=log_cost)
        chart(figure, "convergence", view=f"{run.id}{measure}{cost}{log_cost}")
        if records:
            st.table(results_rows(run.spec, records, state.active, truth), border="horizontal")

    follow(run, show)
