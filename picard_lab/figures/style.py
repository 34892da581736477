"""The look that all figures share. The browser adds the theme's text and grid colours."""

from collections.abc import Mapping
from typing import Any

# Plotly looks for these two in sys.modules, and fails if another thread is still importing one.
import pandas  # noqa: F401
import PIL.Image  # noqa: F401
import plotly.graph_objects as go

from picard_core.arrays import Array
from picard_core.solvers import SOLVERS
from picard_lab.model.text import for_plotly

# Okabe and Ito's palette, then Paul Tol's: told apart with any colour vision, on light and dark.
# The blue is lighter than theirs, or thin lines would fade on dark.
PALETTE = (
    *("#D55E00", "#E69F00", "#1585CB", "#56B4E9", "#009E73", "#CC79A7"),
    *("#999933", "#888888", "#AA4499", "#CC6677", "#44AA99", "#7766DD", "#EE3377"),
    "#228833",
)
ORANGE, BLUE, GREEN, GREY = PALETTE[0], PALETTE[2], PALETTE[4], PALETTE[7]
_OVERLAY = ({"color": ORANGE, "width": 1.4, "dash": "dot"}, {"color": BLUE, "width": 1.5})
_SYMBOLS = (
    *("circle", "diamond", "square", "triangle-down", "triangle-up", "star"),
    *("hexagon", "x", "cross", "pentagon", "bowtie", "hourglass", "star-diamond"),
    "hexagram",
)


def solver_colour(solver: str) -> str:
    return PALETTE[list(SOLVERS).index(solver) % len(PALETTE)]


def solver_style(solver: str, repeat: int = 0) -> dict[str, Any]:
    """Line and marker. A solver's later entries keep its colour, with other, open markers."""
    colour, informed = solver_colour(solver), SOLVERS[solver].uses_hessian
    symbol = _SYMBOLS[(list(SOLVERS).index(solver) + max(0, repeat - 1)) % len(_SYMBOLS)]
    return {
        "mode": "lines+markers",
        "zorder": int(informed),  # a first-order method's zigzag would hide the others
        "line": {
            "color": colour,
            "dash": "solid" if informed else "dash",
            "width": 1.2 if repeat else 2.4 if informed else 1.5,
        },
        "marker": {"symbol": symbol + "-open" * bool(repeat), "size": 8, "maxdisplayed": 7},
    }


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str, *, log: bool = False, **more: Any) -> dict[str, Any]:
    scale = {"type": "log", "exponentformat": "power"} if log else {}
    return {"title": {"text": title}, "automargin": True, "zeroline": False} | scale | more


def figure(traces: list[Any], height: int = 320, **layout: Any) -> go.Figure:
    margin = {"l": 10, "r": 10, "t": 40 if "title" in layout else 24, "b": 10}
    if "title" in layout:
        layout["title"] = {"text": layout["title"], "font": {"size": 14}, "x": 0.01}
    base = {"template": {}, "height": height, "margin": margin, "colorway": PALETTE}
    return go.Figure(traces, base | layout)


def on_a_phone(changes: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """A layout's `meta`: changes to its axes, which the browser makes in a narrow chart."""
    return {"narrow": changes}


LEGEND_ON_TOP = {"orientation": "h", "y": 1.0, "yanchor": "bottom", "x": 0}


def overlaid(
    curves: Mapping[str, tuple[Array, Array]], height: int, styles: Any = _OVERLAY, **axes: Any
) -> go.Figure:
    """One (x, y) line, or a reference and then the line that is drawn over it."""
    lines = [
        go.Scatter(x=x, y=y, name=for_plotly(name), mode="lines", line=style)
        for (name, (x, y)), style in zip(curves.items(), styles[-len(curves) :], strict=True)
    ]
    return figure(lines, height, showlegend=len(lines) > 1, legend=LEGEND_ON_TOP, **axes)
