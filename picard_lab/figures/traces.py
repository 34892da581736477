"""Signals against time."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from data_loaders.wording import samples_per_unit, time_unit
from picard_core.arrays import Array
from picard_lab.figures.style import BLUE, ORANGE, axis, figure, overlaid, translucent
from picard_lab.model.text import for_plotly

Span = tuple[float, float]  # in the unit of `time_title`


def time_title(sample_rate: float | None) -> str:
    return f"Time ({time_unit(sample_rate)[0]})" if sample_rate else "Sample"


def extremes(signal: Array, n_bins: int) -> NDArray[np.intp]:
    """The indices of each bin's lowest and highest value, in order: no spike is lost."""
    if len(signal) <= 2 * n_bins:
        return np.arange(len(signal))
    width = -(-len(signal) // n_bins)
    bins = np.pad(signal, (0, -len(signal) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(bins))
    return np.unique([starts + bins.argmin(axis=1), starts + bins.argmax(axis=1)])


def around_largest(signal: Array, n_samples: int) -> slice:
    """So many samples, or all there are, as near centred on the largest as the ends allow."""
    start = max(0, min(int(np.abs(signal).argmax()) - n_samples // 2, len(signal) - n_samples))
    return slice(start, min(len(signal), start + n_samples))


def decimated(
    signal: Array, sample_rate: float | None, span: Span | None, n_bins: int = 900
) -> tuple[Array, Array]:
    """Times and values: in detail within `span`, and coarsely elsewhere, for panning."""
    rate = samples_per_unit(sample_rate)
    shown = extremes(signal, n_bins if span is None else n_bins // 4)
    if span is not None:
        start, stop = np.clip([span[0] * rate - 1, span[1] * rate + 2], 0, len(signal)).astype(int)
        shown = np.union1d(shown, start + extremes(signal[start:stop], n_bins))
    return shown / rate, signal[shown]


def overlaid_traces(
    signals: Mapping[str, Array],
    sample_rate: float | None,
    span: Span | None = None,
    y_title: str = "Amplitude (a.u.)",
    height: int = 240,
) -> go.Figure:
    """One signal, or one over another. That one is wide and pale: colour is not the only cue."""
    styles = [{"color": translucent(ORANGE, 0.6), "width": 2.5}, {"color": BLUE, "width": 1}]
    curves = {name: decimated(signal, sample_rate, span) for name, signal in signals.items()}
    xaxis, yaxis = axis(time_title(sample_rate), range=span), axis(y_title, fixedrange=True)
    return overlaid(curves, height, styles, xaxis=xaxis, yaxis=yaxis)


def stacked_traces(
    signals: Array,
    names: Sequence[str],
    sample_rate: float | None,
    span: Span | None = None,
    row_height: int = 26,
    n_bins: int = 600,
) -> go.Figure:
    """One row for each signal, each at its own scale."""
    lines = []
    for row, (signal, name) in enumerate(zip(signals, names, strict=True)):
        times, values = decimated(signal, sample_rate, span, n_bins)
        low, high = signal.min(), signal.max()
        # Seen whole, rows must not overlap. Zoomed in, a rare spike should not flatten the rest.
        scale = (max(5 * signal.std(), (high - low) / 2) if span else 1.05 * (high - low)) or 1.0
        lines.append(
            go.Scatter(
                x=times,
                y=((values - signal.mean()) / scale - row).astype(np.float32),
                name=for_plotly(name),
                mode="lines",
                line={"color": BLUE, "width": 0.8},
                hoverinfo="x+name",
            )
        )
    rows = axis(
        "",
        tickvals=-np.arange(len(names)),
        ticktext=[for_plotly(name) for name in names],
        range=[-len(names), 1.6 if span else 1],
        showgrid=False,
        fixedrange=True,
    )
    return figure(
        lines,
        90 + row_height * (len(names) + 1),
        xaxis=axis(time_title(sample_rate), range=span),
        yaxis=rows,
        showlegend=False,
    )
