"""Power against frequency."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from scipy.signal import welch

from data_loaders.wording import samples_per_unit, time_unit
from picard_core.arrays import Array
from picard_lab.figures.style import axis, overlaid


def power_spectrum(signal: Array, sample_rate: float | None) -> tuple[Array, Array]:
    """Welch's estimate, without 0 Hz. Several rows are averaged."""
    n_samples = signal.shape[-1]
    window = min(n_samples, max(64, min(n_samples // 8, 2048)))
    frequencies, power = welch(np.atleast_2d(signal), sample_rate or 1.0, nperseg=window)
    return frequencies[1:], power.mean(axis=0)[1:]


def spectra(
    signals: Mapping[str, Array], sample_rate: float | None, unit: str = "a.u.", height: int = 260
) -> go.Figure:
    """One line for each entry."""
    rate = samples_per_unit(sample_rate)
    curves = {name: power_spectrum(signal, rate) for name, signal in signals.items()}
    time = time_unit(sample_rate)[0] if sample_rate else ""
    per, density = {"": ("cycles per sample", ""), "s": ("Hz", "/Hz")}.get(
        time, (f"cycles per {time[:-1]}", f" · {time[:-1]}")
    )
    xaxis, yaxis = axis(f"Frequency ({per})"), axis(f"Power ({unit}²{density})", log=True)
    return overlaid(curves, height, xaxis=xaxis, yaxis=yaxis)
