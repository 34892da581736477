"""A sweep's map, and the cell that was clicked."""

import streamlit as st

from picard_lab.model.text import for_markdown
from picard_lab.runs.sweep import METRICS, Cell, Sweep
from picard_lab.store.run import Run
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.current_run import go_to_run, launch
from picard_lab.ui.shared.live import batch_line, follow
from picard_lab.ui.tune.figures import MAP_KEY, step_details, sweep_map
from picard_lab.ui.tune.sweep_form import sweep_controls


def sweep_panel(run: Run | None) -> Run | None:
    """Return the run shown, which may be a new one."""
    folded = st.expander("Grid and settings")
    row = st.container(horizontal=True, vertical_alignment="center")
    with st.container():
        run = sweep_controls(run, row, folded)
    if run is None:
        st.info(
            "Press **Run** to fit the data once for each pair of settings. A map fills in with "
            "what each pair costs, and shows whether any beats the default from the Picard paper."
        )
    else:
        with row:
            metric = _metric_control()
        _live_sweep(run, metric)
    return run


def _metric_control() -> str:
    metric = st.selectbox(
        "Colour by",
        list(METRICS),
        key="colour",
        bind="query-params",
        width=240,
        format_func=lambda name: f"Colour by {name.lower()}",
        label_visibility="collapsed",
    )
    return str(metric)


def _live_sweep(run: Run, metric: str) -> None:
    def show() -> None:
        records = run.records()
        sweep = Sweep(run.spec, records, run.failures())
        batch_line(run, len(records), "" if run.state().active else sweep.verdict(metric))
        clicked = st.session_state.get(f"cell-{run.id}")
        chosen = sweep.cells[clicked] if clicked else sweep.best(metric)
        for solver, column in zip(
            sweep.grid.solvers, st.columns(len(sweep.grid.solvers)), strict=True
        ):
            with column:
                point = chart(
                    sweep_map(sweep, solver, metric, chosen), f"sweep-{solver}", clicks=True
                )
            if point is not None:
                st.session_state[f"cell-{run.id}"] = (solver, round(point["x"]), round(point["y"]))
                st.rerun()
        medians = f" Each is the median of {sweep.grid.starts} starts." * (sweep.grid.starts > 1)
        shared = " Seconds were measured while fits shared the cores." * (metric == "Seconds")
        st.caption(for_markdown(MAP_KEY + medians + shared))
        if chosen is not None:
            _cell(run, sweep, chosen, metric)

    follow(run, show, seconds=0.5)


def _cell(run: Run, sweep: Sweep, cell: Cell, metric: str) -> None:
    if cell.failure:
        st.error(for_markdown(f"{cell.fit.label} failed: {cell.failure}"))
    if not (cell.results and sweep.default.results):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(for_markdown(cell.fit.label), anchor=False, width="content")
        spread = f", spread {cell.spread(metric):.3g}" if len(cell.results) > 1 else ""
        flaw = f" ({cell.flaw})" if cell.flaw else ""
        st.markdown(f"{metric}: {cell.median(metric):.6g}{spread}{flaw}")
        if st.button(
            "Race it on Compare", icon=":material/sports_score:", help="Against the default."
        ):
            fits = [sweep.default.fit, cell.fit]
            go_to_run(launch("race", fits, run.spec.shared, data=run.spec.data))
    traces = {"Default": sweep.default.results[0].trace, cell.fit.label: cell.results[0].trace}
    chart(step_details(traces), "steps", view=f"{run.id}{cell.fit.key}")
