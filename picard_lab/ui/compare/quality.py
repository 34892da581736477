"""Quality against cost: who separated best, and at what price."""

from collections.abc import Sequence

import plotly.graph_objects as go

from picard_core import Status
from picard_lab.figures.curves import COSTS, Curve, cost_of, styles_of
from picard_lab.figures.style import GREY, axis, figure
from picard_lab.model.text import for_plotly
from picard_lab.runs.outcome import STATUS_WORDS, informations_of
from picard_lab.store.record import Record

_LEAST_SPAN = 0.04  # bits, so that equal results look equal


def quality_against_cost(
    curves: Sequence[Curve], records: Sequence[Record], cost: str
) -> go.Figure:
    """A mark for each fit that has ended, as its curve's legend shows it."""
    found, styles = informations_of(dict(enumerate(records))), styles_of(curves)
    marks, reach = [], []
    best = next(iter(found.values()), None)
    for place, own in found.items():
        status, colour = records[place].result.status, styles[place]["line"]["color"]
        noise = 0 if own is best else own.noise(best)
        reach += [own.gain - noise, own.gain + noise]
        marks.append(
            go.Scatter(
                x=[float(cost_of(curves[place].trace, cost)[-1])],
                y=[own.gain],
                error_y={"array": [noise], "thickness": 1, "width": 3, "visible": bool(noise)},
                name=for_plotly(curves[place].label),
                mode="markers",
                marker={"color": colour, "symbol": styles[place]["marker"]["symbol"], "size": 13},
                opacity=1 if status is Status.converged else 0.45,
                hovertemplate=f"%{{x:.3g}}, %{{y:.3f}} bits, {STATUS_WORDS[status]}",
                cliponaxis=False,
            )
        )
    low, high = min(reach, default=0), max(reach, default=1)
    margin = max(0.08 * (high - low), (_LEAST_SPAN - (high - low)) / 2)
    hint = "Quicker is to the left, and better is higher" if marks else "Each appears as it ends"
    above = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "yanchor": "bottom"}
    return figure(
        marks,
        400,
        xaxis=axis(COSTS[cost], rangemode="tozero", showticklabels=bool(marks)),
        yaxis=axis(
            "MIR over whitening (bits per sample)",
            range=[low - margin, high + margin],
            showticklabels=bool(marks),
        ),
        annotations=[{"text": hint, "showarrow": False, "font": {"color": GREY}} | above],
        showlegend=False,
        hoverlabel={"namelength": -1},
    )
