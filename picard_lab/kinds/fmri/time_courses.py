"""Short series with one value a volume."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from scipy.signal import periodogram

from picard_core.arrays import Array
from picard_lab.figures.style import axis, overlaid


def power_spectrum(courses: Array, repetition_time: float | None) -> tuple[Array, Array]:
    """Frequencies above zero and their power, along the last axis, as MELODIC has them.

    The series is padded to an even length, so that the last frequency is always Nyquist's.
    """
    length = courses.shape[-1] + courses.shape[-1] % 2
    frequencies, power = periodogram(courses, 1 / (repetition_time or 1.0), nfft=length)
    return frequencies[1:], power[..., 1:]


def time_courses(
    courses: Mapping[str, Array], repetition_time: float | None, y_title: str, height: int = 220
) -> go.Figure:
    """One course, or one over another that it is compared with."""
    step = repetition_time or 1.0
    curves = {name: (step * np.arange(len(y), dtype=np.float64), y) for name, y in courses.items()}
    xaxis = axis("Time (s)" if repetition_time else "Volume")
    return overlaid(curves, height, xaxis=xaxis, yaxis=axis(y_title))


def course_spectra(
    courses: Mapping[str, Array], repetition_time: float | None, height: int = 220
) -> go.Figure:
    """An entry of several rows is averaged."""
    curves = {}
    for name, course in courses.items():
        frequencies, power = power_spectrum(np.atleast_2d(course), repetition_time)
        curves[name] = frequencies, power.mean(axis=0)
    xaxis = axis("Frequency (Hz)" if repetition_time else "Frequency (cycles per volume)")
    yaxis = axis("Power (a.u.²/Hz)" if repetition_time else "Power (a.u.²)")
    return overlaid(curves, height, xaxis=xaxis, yaxis=yaxis)
