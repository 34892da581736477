"""Choosing a sweep's grid."""

from dataclasses import asdict

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from picard_core.solvers import SOLVERS
from picard_lab.model.spec import Shared
from picard_lab.runs.estimate import batch_seconds
from picard_lab.runs.plans import MOST_VALUES, Grid, axis_values, settings_of, usual_range
from picard_lab.store.run import Run
from picard_lab.store.spec import RunSpec
from picard_lab.ui.shared.current_run import start_run
from picard_lab.ui.shared.live import stop_button
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.settings_form import setting_input, shared_form, solver_select
from picard_lab.ui.shared.workspace import current_data, current_problem, store

_TWINS = {"picard": "picard-h1", "quasi-newton-h2": "quasi-newton-h1"}


def _grid_form(last: Grid | None) -> Grid:
    """Starts from the sweep on the page, so that a grid is easily widened."""
    tunable = [name for name in SOLVERS if len(settings_of(name)) > 1]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        first = last.solvers[0] if last else tunable[0]
        solver = solver_select(
            tunable, first, "sweep-solver", "Any solver with two settings or more."
        )
        starts = st.number_input(
            "Starts",
            1,
            20,
            last.starts if last else 1,
            key="sweep-starts",
            persist_state="session",
            width=170,
            help="Fits in each cell: W = I, then random rotations. Several show the spread.",
        )
        twin = solver in _TWINS and st.toggle(
            "H1 beside H2",
            last is not None and len(last.solvers) > 1,
            key="sweep-twin",
            persist_state="session",
            help="Sweeps the cheaper approximation too.",
        )
    last = last if last and last.solvers[0] == solver else None
    x, xs = _axis_form(solver, "Across", 0, (last.x, last.xs) if last else None)
    y, ys = _axis_form(solver, "Up", 1, (last.y, last.ys) if last else None)
    return Grid([solver, _TWINS[solver]] if twin else [solver], x, xs, y, ys, starts)


def _axis_form(
    solver: str, label: str, place: int, last: tuple[str, list[float]] | None
) -> tuple[str, list[float]]:
    settings = settings_of(solver)
    with st.container(horizontal=True):
        name = st.selectbox(
            label,
            list(settings),
            list(settings).index(last[0]) if last else place,
            key=f"sweep-{solver}-{label}",
            persist_state="session",
            width=190,
            help="The setting along this axis of the map.",
        )
        item, key = settings[name], f"sweep-{solver}-{label}-{name}"
        low, high, count = usual_range(item)
        if last and last[0] == name:
            low, high, count = last[1][0], last[1][-1], len(last[1])
        low = setting_input(item, low, f"{key}-low", f"Lowest {name}", persist_state="session")
        high = setting_input(item, high, f"{key}-high", f"Highest {name}", persist_state="session")
        count = st.number_input(
            f"Steps of {name}",
            1,
            MOST_VALUES,
            count,
            key=f"{key}-count",
            persist_state="session",
            width=170,
            help="Spaced on a log scale, with the default among them.",
        )
    return name, axis_values(item, low, high, count)


def sweep_controls(run: Run | None, row: DeltaGenerator, folded: DeltaGenerator) -> Run | None:
    """The grid goes in `folded`, and the buttons in `row`. Return the sweep to show."""
    with plain_errors():
        with folded:
            shared = st.session_state.get("sweep-shared") or (run.spec.shared if run else Shared())
            with st.container(horizontal=True):
                shared = st.session_state["sweep-shared"] = shared_form(shared, "sweep")
            grid = _grid_form(Grid(**run.spec.layout) if run else None)
        fits = grid.fits()
        if row.button("Run", type="primary", icon=":material/play_arrow:"):
            run = start_run("sweep", fits, shared, asdict(grid))
        with row:
            stop_button(run)
        problem = current_problem()
        n_new, seconds = batch_seconds(
            store(), RunSpec.of("sweep", current_data(), problem, fits, shared), problem
        )
        time = f"{seconds / 60:.0f} min" if seconds > 120 else f"{max(1, seconds):.0f} s"
        cost = f"{n_new} fits to compute, about {time}" if n_new else "all computed already"
        row.caption(
            f"{SOLVERS[grid.solvers[0]].label}, {grid.x} against {grid.y}, "
            f"{len(grid.xs)} x {len(grid.ys)} cells: {cost}.",
            width="content",
        )
    return run
