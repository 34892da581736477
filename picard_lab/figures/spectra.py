"""Power against frequency."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from scipy.signal import welch

from picard_core.arrays import Array
from picard_lab.figures.style import BLUE, GREY, LEGEND_ON_TOP, ORANGE, axis, figure
from picard_lab.text import for_plotly


def spectra(
    signals: Mapping[str, Array], sample_rate: float | None, unit: str = "a.u.", height: int = 260
) -> go.Figure:
    """Welch's estimate, one line for each entry. An entry of several rows is averaged."""
    lines = []
    styles = [(BLUE, "solid"), (ORANGE, "dash"), (GREY, "dot")]
    for index, (name, signal) in enumerate(signals.items()):
        n_samples = signal.shape[-1]
        window = min(n_samples, max(64, min(n_samples // 8, 2048)))
        frequencies, power = welch(np.atleast_2d(signal), sample_rate or 1.0, nperseg=window)
        colour, dash = styles[index % len(styles)]
        lines.append(
            go.Scatter(
                x=frequencies[1:],
                y=power.mean(axis=0)[1:],
                name=for_plotly(name),
                mode="lines",
                line={"color": colour, "dash": dash, "width": 1.5},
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
