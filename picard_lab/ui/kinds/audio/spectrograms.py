"""Power against time and frequency."""

import numpy as np
import plotly.graph_objects as go
from numpy.lib.stride_tricks import sliding_window_view

from picard_core.arrays import Array
from picard_lab.figures.style import axis, figure
from picard_lab.figures.traces import Span

_COLUMNS, _RANGE_DB, _WINDOW_SECONDS = 600, 70, 0.025


def spectrogram(
    signal: Array, sample_rate: float, span: Span | None = None, height: int = 260
) -> go.Figure:
    """At most a screen's worth of windows, spread over `span`, so any length draws as fast."""
    size = min(len(signal), int(np.clip(_WINDOW_SECONDS * sample_rate, 32, 1024)))
    windows = sliding_window_view(signal, size)
    ends = np.array(span) * sample_rate - size / 2 if span else np.array([0, len(windows)])
    first, last = np.clip(ends, 0, len(windows) - 1)
    starts = np.unique(np.linspace(first, last, _COLUMNS).astype(int))
    magnitude = np.abs(np.fft.rfft(windows[starts] * np.hanning(size))).T + 1e-300
    decibels = np.maximum(20 * np.log10(magnitude / magnitude.max()), -_RANGE_DB)
    heat = go.Heatmap(
        z=decibels.round().astype(np.int8),
        x=(starts + size / 2) / sample_rate,
        y=np.fft.rfftfreq(size, 1 / sample_rate) / 1000,
        zmin=-_RANGE_DB,
        zmax=0,
        colorscale="Magma",
        zsmooth="best",
        colorbar={"title": {"text": "Level (dB from the peak)", "side": "right"}, "thickness": 12},
        hovertemplate="%{x:.2f} s, %{y:.2f} kHz: %{z} dB<extra></extra>",
    )
    return figure(
        [heat],
        height,
        xaxis=axis("Time (s)", range=span),
        yaxis=axis("Frequency (kHz)", fixedrange=True),
    )
