"""Choosing a sweep's grid."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from picard_core.solvers import SOLVERS
from picard_lab.model.plans import (
    LAST_STRETCH,
    MAP_NAMES,
    MOST_STARTS,
    MOST_VALUES,
    USUAL_STARTS,
    SweepGrid,
    axis_values,
    settings_of,
    tunable_solvers,
    usual_range,
    usual_values,
)
from picard_lab.model.spec import FitOptions
from picard_lab.runs.estimate import sweep_seconds
from picard_lab.store.data import problem_to_fit
from picard_lab.store.run import Run
from picard_lab.store.spec import Layout, RunSpec
from picard_lab.ui.shared.current_run import start_run
from picard_lab.ui.shared.live import stop_button
from picard_lab.ui.shared.messages import plain_errors
from picard_lab.ui.shared.settings_form import optional, setting_input, shared_form, solver_select
from picard_lab.ui.shared.workspace import current_data, prepared, store

_TWINS = {"picard": "picard-h1", "quasi-newton-h2": "quasi-newton-h1"}


def _map_switch(last: SweepGrid | None, run: Run | None) -> str:
    chosen = st.segmented_control(
        "Map",
        list(MAP_NAMES),
        default=last.map if last else LAST_STRETCH,
        required=True,
        format_func=MAP_NAMES.__getitem__,
        key=f"sweep-map-{run and run.id}",
        label_visibility="collapsed",
    )
    return chosen or LAST_STRETCH


def _grid_form(last: SweepGrid | None, map: str) -> SweepGrid:
    """Starts from the sweep on the page, so that a grid is easily widened."""
    tunable = tunable_solvers()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        first = last.solvers[0] if last else tunable[0]
        solver = solver_select(
            tunable, first, "sweep-solver", "Any solver with two settings or more."
        )
        starts = st.number_input(
            "Starts",
            1,
            MOST_STARTS,
            last.starts if last and last.map == map else USUAL_STARTS[map],
            key=f"sweep-starts-{map}",
            persist_state="session",
            width=170,
            help="The first fills the map, and later ones go to the cells that could still win. "
            "More give a narrower interval, and one gives none.",
        )
        text = "Of the first start. The others take the following seeds."
        seed = optional("Seed", last.seed if last else None, 0, "sweep-seed", "W = I", text)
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
    solvers = [solver, _TWINS[solver]] if twin else [solver]
    return SweepGrid(solvers, x, xs, y, ys, starts, map, refine=True, seed=seed)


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
        if isinstance(item.default, bool):
            return name, usual_values(item)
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


def sweep_controls(
    run: Run | None, row: DeltaGenerator, folded: DeltaGenerator
) -> tuple[Run | None, RunSpec | None]:
    """The grid goes in `folded`, and the buttons in `row`.

    Return the sweep to show, and the one that Run would start.
    """
    planned, last = None, run.spec.layout.grid if run else None
    with plain_errors():
        buttons = row.container(horizontal=True, width="content")
        with row:
            map = _map_switch(last, run)
        with folded:
            fit_options = st.session_state.get("sweep-shared") or (
                run.spec.fit_options if run else FitOptions()
            )
            with st.container(horizontal=True):
                fit_options = st.session_state["sweep-shared"] = shared_form(fit_options, "sweep")
            grid = _grid_form(last, map)
        fits = grid.fits()
        if buttons.button("Run", type="primary", icon=":material/play_arrow:"):
            run = start_run("sweep", fits, fit_options, Layout(grid))
        with buttons:
            stop_button(run, whole_series=True)
        problem = prepared(current_data(), problem_to_fit)
        planned = RunSpec.of("sweep", current_data(), problem, fits, fit_options, Layout(grid))
        n_new, seconds = sweep_seconds(store(), planned, problem)
        time = f"{seconds / 60:.0f} min" if seconds > 120 else f"{max(1, seconds):.0f} s"
        cost = f"up to {n_new} fits to compute, about {time}" if n_new else "all computed already"
        row.caption(
            f"{SOLVERS[grid.solvers[0]].label}, {len(grid.xs)} x {len(grid.ys)} cells: {cost}.",
            width="stretch",
        )
    return run, planned
