"""Power against frequency."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from scipy.signal import welch

from picard_core.arrays import Array
from picard_lab.figures.style import LEGEND_ON_TOP, axis, figure, overlay_styles
from picard_lab.model.text import for_plotly


def spectra(
    signals: Mapping[str, Array], sample_rate: float | None, unit: str = "a.u.", height: int = 260
) -> go.Figure:
    """Welch's estimate, one line for each entry. An entry of several rows is averaged."""
    lines = []
    for (name, signal), line in zip(signals.items(), overlay_styles(len(signals)), strict=True):
        n_samples = signal.shape[-1]
        window = min(n_samples, max(64, min(n_samples // 8, 2048)))
        frequencies, power = welch(np.atleast_2d(signal), sample_rate or 1.0, nperseg=window)
        lines.append(
            go.Scatter(
                x=frequencies[1:],
                y=power.mean(axis=0)[1:],
                name=for_plotly(name),
                mode="lines",
                line=line,
            )
        )
    return figure(
        lines,
        height,
        xaxis=axis("Frequency (Hz)" if sample_rate else "Frequency (cycles a sample)"),
        yaxis=axis(f"Power ({unit}²{'/Hz' if sample_rate else ''})", log=True),
        showlegend=len(lines) > 1,
        legend=LEGEND_ON_TOP,
    )
