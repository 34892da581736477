"""Power against frequency."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from scipy.signal import welch

from picard_core.arrays import Array
from picard_lab.figures.style import axis, overlaid


def spectra(
    signals: Mapping[str, Array], sample_rate: float | None, unit: str = "a.u.", height: int = 260
) -> go.Figure:
    """Welch's estimate, one line for each entry. An entry of several rows is averaged."""
    curves = {}
    for name, signal in signals.items():
        n_samples = signal.shape[-1]
        window = min(n_samples, max(64, min(n_samples // 8, 2048)))
        frequencies, power = welch(np.atleast_2d(signal), sample_rate or 1.0, nperseg=window)
        curves[name] = frequencies[1:], power.mean(axis=0)[1:]
    xaxis = axis("Frequency (Hz)" if sample_rate else "Frequency (cycles a sample)")
    yaxis = axis(f"Power ({unit}²{'/Hz' if sample_rate else ''})", log=True)
    return overlaid(curves, height, xaxis=xaxis, yaxis=yaxis)
