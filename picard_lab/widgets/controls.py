"""Small controls that several pages use."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape

import streamlit as st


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
