"""Small controls that several pages use."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape

import streamlit as st

from picard_lab.figures.curves import COSTS, Curve


def view_switch(
    label: str, options: Iterable[str], key: str, format_func: Callable[[str], str] = str
) -> str:
    """One of a few views, at first the first. The page's address carries the choice."""
    first, *others = options
    if not others:
        return first
    chosen = st.segmented_control(
        label,
        [first, *others],
        default=first,
        required=True,
        format_func=format_func,
        key=key,
        bind="query-params",
        label_visibility="collapsed",
        wrap=True,
    )
    return chosen or first


def rows_to_show(names: Sequence[str], label: str, most: int) -> slice:
    """All of them, or a page that the user picks."""
    if len(names) <= most:
        return slice(None)
    first = st.selectbox(
        label,
        range(0, len(names), most),
        format_func=lambda first: f"{names[first]} to {names[first : first + most][-1]}",
        label_visibility="collapsed",
        width=260,
    )
    return slice(first, first + most)


def plain_table(rows: Sequence[Mapping[str, str]]) -> None:
    """`st.table` parses every cell as Markdown, which is too slow for a live race."""

    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    if rows:
        lines = [line("th", rows[0]), *(line("td", row.values()) for row in rows)]
        st.html(f'<div class="picard-table"><table>{"".join(lines)}</table></div>')


@dataclass(frozen=True)
class View:
    measure: str
    cost: str
    log_cost: bool


def view_controls(measures: list[str]) -> View:
    measure, cost = view_switch("Show", measures, "show"), view_switch("Against", COSTS, "against")
    text = "Spreads out the first steps."
    return View(measure, cost, st.toggle("Log x", key="log", bind="query-params", help=text))


def criteria_note(curves: list[Curve]) -> None:
    criteria = list(dict.fromkeys(curve.criterion for curve in curves))
    if len(criteria) > 1:
        st.info(
            f"These solvers minimise different criteria ({', '.join(criteria)}). Each curve shows "
            "its own criterion's gradient, and losses can be compared only within one criterion."
        )
