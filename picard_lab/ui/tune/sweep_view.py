"""A sweep's map and verdict, the cell that was clicked, and the optima."""

import streamlit as st

from picard_lab.figures.sweep_map import map_figure
from picard_lab.model.plans import LAST_STRETCH, SweepGrid
from picard_lab.model.text import for_markdown
from picard_lab.runs.sweep import METRICS, SEARCH, STRETCH, Cell, Sweep
from picard_lab.runs.sweep_report import MAP_KEY, maps, progress, remarks, verdict
from picard_lab.store.run import Run
from picard_lab.store.spec import RunSpec
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.controls import view_switch
from picard_lab.ui.shared.live import batch_line, follow
from picard_lab.ui.shared.optima import optima_view
from picard_lab.ui.tune.cell_view import cell_details, chosen_settings
from picard_lab.ui.tune.sweep_form import sweep_controls


def sweep_panel(run: Run | None) -> Run | None:
    """Return the run shown, which may be a new one."""
    folded = st.expander("Grid and settings")
    row = st.container(horizontal=True, vertical_alignment="center")
    with st.container():
        run, planned = sweep_controls(run, row, folded)
    if run is None:
        if planned is not None:
            _empty_grid(planned)
        chosen_settings()
        return None
    with row:
        shows_map = view_switch("View", ["Map", "Optima"], "sweep-view") == "Map"
        metric = _metric_control(Sweep.of(run).grid)

    def show() -> None:
        sweep, is_active = Sweep.of(run), run.state().active
        batch_line(run, 0, progress(sweep) if is_active else verdict(sweep, metric))
        if shows_map:
            _map(run, sweep, metric)
        elif is_active:
            st.info("The optima appear when the sweep has ended.")
        else:
            optima_view(run)

    follow(run, show, seconds=0.5)
    return run


def _empty_grid(spec: RunSpec) -> None:
    st.markdown(
        "Press **Run** to fit the data with each pair of settings. The map fills in with what "
        "each costs, and shows whether any beats the default."
    )
    _draw(Sweep(spec, {}, {}), next(iter(METRICS)), None)


def _metric_control(grid: SweepGrid) -> str:
    parts = (SEARCH, STRETCH) if grid.map == LAST_STRETCH else ()
    metric = st.selectbox(
        "Colour by",
        [name for name in METRICS if name not in parts],
        key="colour",
        bind="query-params",
        width=260,
        format_func=lambda name: f"Colour by {name.lower()}",
        label_visibility="collapsed",
    )
    return str(metric)


def _draw(sweep: Sweep, metric: str, chosen: Cell | None) -> tuple[str, int, int] | None:
    """Return the cell that was just clicked."""
    shown, clicked = maps(sweep, metric), None
    places = {key[0]: key[1:] for key, cell in sweep.cells.items() if cell is chosen}
    for solver, column in zip(shown, st.columns(len(shown)), strict=True):
        with column:
            figure = map_figure(shown[solver], places.get(solver))
            if point := chart(figure, f"sweep-{solver}", clicks=True):
                clicked = (solver, round(point["x"]), round(point["y"]))
    return clicked


def _map(run: Run, sweep: Sweep, metric: str) -> None:
    key = f"cell-{run.id}"
    chosen = sweep.cells[st.session_state[key]] if key in st.session_state else sweep.best(metric)
    if (clicked := _draw(sweep, metric, chosen)) in sweep.cells:
        st.session_state[key] = clicked
        st.rerun()
    said = [f"{MAP_KEY} Click a cell to see why.", *remarks(sweep, metric)]
    st.caption(for_markdown(" ".join(said)))
    if chosen is not None:
        cell_details(run, sweep, chosen, metric)
