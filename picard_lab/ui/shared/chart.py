"""Every chart goes through here. `st.plotly_chart` remounts on each change and drops the zoom."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from data_loaders import Problem
from picard_lab.figures.traces import Span


@cache
def browser_component(name: str, folder: Path = Path(__file__).parent) -> Any:
    """The component whose script, and style sheet if any, lie in `folder`."""
    script = folder / f"{name}.js"
    sheet = script.with_suffix(".css")
    return st.components.v2.component(
        f"picard_{name}",
        js=script.read_text(encoding="utf-8"),
        css=sheet.read_text(encoding="utf-8") if sheet.exists() else None,
        isolate_styles=False,
    )


def chart(
    figure: go.Figure,
    key: str,
    *,
    view: str = "",
    clicks: bool = False,
    zooms: bool = False,
    drags: bool = False,
) -> dict[str, Any] | None:
    """Show a figure. The user's zoom is kept for as long as `view` stays the same.

    `key` also names the saved image. With `clicks`, return the point that was just clicked:
    its `x`, `y`, `trace` and `id` (the trace's customdata). With `drags`, see `dragged`.
    """
    data = {
        "figure": figure.to_json(),
        "height": figure.layout.height,
        "name": key,
        "view": view or key,
        "clicks": clicks,
        "zooms": zooms,
        "drags": drags,
    }
    shown = browser_component("chart")(
        data=data,
        key=f"chart-{key}",
        on_click_change=lambda: None,
        on_zoom_change=lambda: None,
        on_drag_change=lambda: None,
    )
    clicked: dict[str, Any] | None = shown.click
    return clicked


def dragged(key: str) -> list[float] | None:
    """The span of x that the user has just dragged over."""
    span = (st.session_state.get(f"chart-{key}") or {}).get("drag")
    return list(map(float, span)) if span else None


def view_of(problem: Problem) -> str:
    """A `view` that lasts as long as the prepared data stay the same."""
    return str(hash(problem.spectrum.mean.tobytes() + problem.spectrum.scale.tobytes()))


@st.fragment
def zoomable(
    draw: Callable[[Span | None], go.Figure], key: str, *, view: str = "", span: Span | None = None
) -> None:
    """A long trace, drawn again in detail for whatever span the user zooms to."""
    zoom = (st.session_state.get(f"chart-{key}") or {}).get("zoom")
    if zoom and zoom["view"] == (view or key):
        span = (float(zoom["span"][0]), float(zoom["span"][1])) if zoom["span"] else None
    chart(draw(span), key, view=view, zooms=True)
