"""The class contest: two settings to tune, on one dataset from one start."""

from functools import cache, lru_cache

import plotly.graph_objects as go
import streamlit as st

from picard_core.arrays import Array
from picard_lab.figures.style import ORANGE, axis, figure
from picard_lab.ui.learn.common import dependent_mixture, quick_fit
from picard_lab.ui.shared.chart import chart
from picard_lab.ui.shared.controls import plain_table
from picard_lab.ui.workshop.classroom import CLASSROOM, LONGEST_NICKNAME, Try
from picard_lab.ui.workshop.door import visitor_name

QUESTION = "Who can make Picard converge with the fewest matrix products?"
MEMORIES = [0, 1, 2, 3, 5, 7, 10, 15, 20, 30]
FLOORS = [0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 1.0]
MAX_ITER = 300
_RANKED = 10
_REFRESH_SECONDS = 10  # for each of a hundred visitors; the teacher's board is quicker


@cache
def mixture() -> Array:
    return dependent_mixture(10, 3000, 0.8, seed=1)


@cache
def products(m: int, lambda_min: float) -> int | None:
    """None if it does not converge. Unlike seconds, the count does not depend on the load."""
    result = quick_fit(mixture(), m=m, lambda_min=lambda_min, max_iter=MAX_ITER)
    return int(result.trace.passes[-1]) if result.status == "converged" else None


@lru_cache(maxsize=2)
def _map(tried: frozenset[tuple[int, float]]) -> go.Figure:
    costs = {cell: products(*cell) for cell in tried}
    cells = [[(m, floor) for m in MEMORIES] for floor in FLOORS]
    counts = sorted(filter(None, costs.values()))
    worst = counts[-1] if counts else 1
    heat = go.Heatmap(
        z=[[costs[cell] or worst if cell in costs else None for cell in row] for row in cells],
        text=[[str(costs.get(cell, "") or "-" * (cell in costs)) for cell in row] for row in cells],
        texttemplate="%{text}",
        colorscale="Viridis_r",
        zmin=counts[0] if counts else 0,
        zmax=min(worst + 1, 3 * counts[0]) if counts else 1,
        showscale=False,
        hoverinfo="skip",
        xgap=2,
        ygap=2,
    )

    def ticks(title: str, values: list[int] | list[float]) -> dict[str, object]:
        names, places = [f"{value:g}" for value in values], list(range(len(values)))
        span = [-0.5, len(values) - 0.5]
        return axis(title, tickvals=places, ticktext=names, range=span, showgrid=False)

    plot = figure([heat], 380, xaxis=ticks("m", MEMORIES), yaxis=ticks("lambda_min", FLOORS))
    for (m, floor), cost in costs.items():
        if counts and cost == counts[0]:
            x, y = MEMORIES.index(m), FLOORS.index(floor)
            edges = {"x0": x - 0.5, "x1": x + 0.5, "y0": y - 0.5, "y1": y + 0.5}
            plot.add_shape(type="rect", line={"color": ORANGE, "width": 3}, **edges)
    return plot


def board(named: bool, own: str = "") -> None:
    """The map of every try, and the ranking."""
    tries, ranking = CLASSROOM.tries(), CLASSROOM.ranking()
    left, right = st.columns([3, 2])
    with left:
        chart(_map(frozenset((each.m, each.lambda_min) for each in tries)), "contest")
        st.caption(f"Tries so far: {len(tries)}. A dash did not converge in {MAX_ITER} iterations.")

    def name(visitor: str) -> str:
        nickname = CLASSROOM.nickname(visitor) if named else ""
        return "You" if visitor == own else nickname or "Anonymous"

    with right:
        plain_table(
            [
                {"": str(place), "Who": name(each.visitor), "Products": str(each.products)}
                | {"m": str(each.m), "lambda_min": f"{each.lambda_min:g}"}
                for place, each in enumerate(ranking, 1)
                if place <= _RANKED or each.visitor == own
            ]
        )


def show(seed: int) -> None:
    visitor = visitor_name(st.context.cookies)
    text, stage = st.columns([1, 3], gap="large")
    with text:
        st.write(
            "Everyone has the same ten dependent signals, and the same start. Choose two settings, "
            "and try them. Every try fills a cell of the class's map. Of equals, the first wins."
        )
        with st.form("contest"):
            m = st.select_slider("m", MEMORIES, 1, help="How many past steps Picard keeps.")
            floor = st.select_slider(
                "lambda_min",
                FLOORS,
                0.5,
                format_func="{:g}".format,
                help="The lowest eigenvalue that a block of the Hessian may have.",
            )
            nickname = st.text_input(
                "Nickname",
                CLASSROOM.nickname(visitor),
                LONGEST_NICKNAME,
                key="nickname",
                help="Optional. Your teacher may project it.",
            )
            tries = st.form_submit_button("Try it", type="primary")
        if tries:
            cost = products(m, floor)
            CLASSROOM.enter(Try(visitor, m, floor, cost), nickname)
            st.markdown(f"That took **{cost} products**." if cost else "That did not converge.")
    with stage:
        # Only the teacher's board has nicknames, since only there can they be switched off.
        st.fragment(run_every=_REFRESH_SECONDS)(board)(False, visitor)
