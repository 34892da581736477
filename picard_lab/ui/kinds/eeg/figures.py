"""Figures for EEG and MEG: where the sensors are, what was marked, and trial by trial."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from data_loaders.eeg.channels import short_names
from data_loaders.eeg.problem import EegProblem
from data_loaders.eeg.recording import Recording, spans
from picard_core.arrays import Array
from picard_lab.figures.style import (
    BLUE,
    GREEN,
    GREY,
    LEGEND_ON_TOP,
    ORANGE,
    axis,
    figure,
    translucent,
)
from picard_lab.figures.traces import Span
from picard_lab.kinds.eeg.topographies import Scalp
from picard_lab.model.text import for_plotly

_MOST_MARKS = 1000
_MOST_NAMED = 24
_SEGMENT_SECONDS = 2


def sensor_layout(scalp: Scalp, names: Sequence[str], fitted: Sequence[int]) -> go.Figure:
    outline = {"mode": "lines", "line": {"color": GREY, "width": 1.5}, "hoverinfo": "skip"}
    parts = [scalp.outlines[part] for part in ("head", "nose", "ear_left", "ear_right")]
    traces = [go.Scatter(x=x, y=y, showlegend=False, **outline) for x, y in parts]
    captions = short_names(names)
    members = [np.flatnonzero(row).tolist() for row in scalp.pooling]
    labels = np.array([for_plotly(", ".join(captions[r] for r in rows)) for rows in members])
    is_fitted = np.array([np.isin(rows, fitted).any() for rows in members])
    for name, shown, marker in (
        ("Fitted", is_fitted, {"color": BLUE}),
        ("Left out", ~is_fitted, {"color": ORANGE, "symbol": "x"}),
    ):
        traces.append(
            go.Scatter(
                x=scalp.sites[shown, 0],
                y=scalp.sites[shown, 1],
                text=labels[shown],
                name=name,
                mode="markers+text" if len(labels) <= 70 else "markers",
                textposition="top center",
                textfont={"size": 10 if len(labels) <= 40 else 8},
                marker=marker | {"size": 6},
                hoverinfo="text",
            )
        )
    return figure(
        traces,
        340,
        xaxis={"visible": False},
        yaxis={"visible": False, "scaleanchor": "x"},
        showlegend=not is_fitted.all(),
        legend=LEGEND_ON_TOP,
    )


def annotated(plot: go.Figure, problem: EegProblem, span: Span | None) -> go.Figure:
    """Mark annotations above a trace, and shade what the fit did not see."""
    recording = problem.filtered
    rate, marks = recording.rate, recording.annotations
    onsets, texts = marks.onset, marks.description.tolist()
    if (trials := recording.trials) is not None:
        onsets = np.array([0, *recording.joins]) / rate - trials.tmin
        texts = trials.conditions()
    start, stop = span or (0, recording.n_samples / rate)
    within = np.flatnonzero((onsets >= start) & (onsets <= stop))
    shown = within[:: 1 + len(within) // _MOST_MARKS]
    has_room = np.diff(onsets[shown], prepend=-np.inf) > (stop - start) / _MOST_NAMED
    labels = [for_plotly(texts[index][:40]) for index in shown]
    overlay = {"yaxis": "y2", "showlegend": False}
    plot.add_scatter(
        x=onsets[shown],
        y=np.full(len(shown), 0.985),
        text=[label if room else "" for label, room in zip(labels, has_room, strict=True)],
        hovertext=labels,
        mode="markers+text" if len(shown) <= _MOST_NAMED else "markers",
        textposition="top center",
        textfont={"size": 10},
        marker={"symbol": "triangle-down", "size": 6, "color": GREEN},
        cliponaxis=False,
        hoverinfo="x+text",
        name="Annotations",
        **overlay,
    )
    skipped = spans(~problem.kept) / rate
    skipped = skipped[(skipped[:, 1] >= start) & (skipped[:, 0] <= stop)][:_MOST_MARKS]
    plot.add_scatter(
        x=np.repeat(skipped, 2),
        y=np.tile([0, 1, 1, 0], len(skipped)),
        mode="none",
        fill="toself",
        fillcolor=translucent(ORANGE, 0.2),
        name="Left out of the fit",
        hoverinfo="name",
        **overlay,
    )
    hidden = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return plot.update_layout(yaxis2=hidden, xaxis_range=[start, stop])


def trial_image(source: Array, recording: Recording, height: int = 260) -> go.Figure:
    """One row for each epoch, or for each segment of continuous data."""
    rate, trials = recording.rate, recording.trials
    if trials is None:
        length = max(2, min(round(_SEGMENT_SECONDS * rate), len(source) // 4))
    else:
        length = len(source) // len(trials.events)
    rows = source[: len(source) // length * length].reshape(-1, length)
    if trials:
        return rows_image(rows, trials.tmin, rate, 1, "Time from the event (s)", "Epoch", height)
    titles = "Time in the segment (s)", "Segment's start (s)"
    return rows_image(rows, 0, rate, length / rate, *titles, height)


def rows_image(
    rows: Array, start: float, rate: float, row_distance: float, x: str, y: str, height: int
) -> go.Figure:
    row_step, column_step = -(-len(rows) // 250), -(-rows.shape[1] // 256)
    values = _block_means(_block_means(rows, row_step).T, column_step).T
    limit = float(np.quantile(np.abs(values), 0.995)) or 1.0
    image = go.Heatmap(
        z=values.astype(np.float32),
        x0=start,
        dx=column_step / rate,
        y0=0,
        dy=row_step * row_distance,
        zmin=-limit,
        zmax=limit,
        colorscale="RdBu_r",
        colorbar={"thickness": 10, "title": {"text": "a.u."}},
        hoverinfo="x+y+z",
    )
    return figure([image], height, xaxis=axis(x), yaxis=axis(y))


def _block_means(rows: Array, step: int) -> Array:
    starts = np.arange(0, len(rows), step)
    return np.add.reduceat(rows, starts) / np.diff(starts, append=len(rows))[:, None]
