"""Short series with one value a volume."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from scipy.signal import periodogram

from picard_core.arrays import Array
from picard_lab.figures.style import LEGEND_ON_TOP, axis, figure, overlay_styles
from picard_lab.model.text import for_plotly


def power_spectrum(courses: Array, repetition_time: float | None) -> tuple[Array, Array]:
    """Frequencies above zero and their power, along the last axis, as MELODIC has them.

    The series is padded to an even length, so that the last frequency is always Nyquist's.
    """
    length = courses.shape[-1] + courses.shape[-1] % 2
    frequencies, power = periodogram(courses, 1 / (repetition_time or 1.0), nfft=length)
    return frequencies[1:], power[..., 1:]


def _lines(
    curves: Mapping[str, tuple[Array, Array]], x_title: str, y_title: str, height: int
) -> go.Figure:
    lines = [
        go.Scatter(x=x, y=y, name=for_plotly(name), mode="lines", line=style)
        for (name, (x, y)), style in zip(curves.items(), overlay_styles(len(curves)), strict=True)
    ]
    axes = {"xaxis": axis(x_title), "yaxis": axis(y_title)}
    return figure(lines, height, showlegend=len(lines) > 1, legend=LEGEND_ON_TOP, **axes)


def time_courses(
    courses: Mapping[str, Array], repetition_time: float | None, y_title: str, height: int = 220
) -> go.Figure:
    """One course, or one over another that it is compared with."""
    step = repetition_time or 1.0
    curves = {name: (step * np.arange(len(y), dtype=np.float64), y) for name, y in courses.items()}
    return _lines(curves, "Time (s)" if repetition_time else "Volume", y_title, height)


def course_spectra(
    courses: Mapping[str, Array], repetition_time: float | None, height: int = 220
) -> go.Figure:
    curves = {name: power_spectrum(course, repetition_time) for name, course in courses.items()}
    if repetition_time:
        return _lines(curves, "Frequency (Hz)", "Power (a.u.²/Hz)", height)
    return _lines(curves, "Frequency (cycles a volume)", "Power (a.u.²)", height)
