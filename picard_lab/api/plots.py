"""Components as Matplotlib figures, for notebooks and papers."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from picard_lab.analysis.components import pictures_of
from picard_lab.figures.spectra import power_spectrum
from picard_lab.figures.style import BLUE, GREY, ORANGE
from picard_lab.kinds import kind_of
from picard_lab.model.analysis import AnalysisState, Picture, component_name

_COLUMNS = 8
_SAMPLES_SHOWN = 2500


def _show_picture(axes: Axes, analysis: AnalysisState[Any], index: int, picture: Picture) -> None:
    is_excluded = index in analysis.excluded
    label = analysis.label(index).removesuffix(" (model-labelled)")
    axes.imshow(plt.imread(io.BytesIO(picture.png)))
    axes.set_axis_off()
    axes.set_title(
        f"{component_name(index)}{', removed' * is_excluded}\n{label or picture.caption}",
        fontsize=9,
        color=ORANGE if is_excluded else "black",
        parse_math=False,
    )


def _credit(figure: Figure, analysis: AnalysisState[Any]) -> Figure:
    if analysis.suggestions:
        figure.supxlabel(f"Model-labelled by {analysis.suggestions.model}", fontsize=9, color=GREY)
    return figure


def component_grid(analysis: AnalysisState[Any], indices: Sequence[int]) -> Figure:
    n_columns = max(1, min(_COLUMNS, len(indices)))
    n_rows = max(1, -(-len(indices) // n_columns))
    figure = plt.figure(figsize=(1.45 * n_columns, 1.7 * n_rows + 0.3), layout="constrained")
    for place, picture in enumerate(pictures_of(analysis, indices)):
        axes = figure.add_subplot(n_rows, n_columns, place + 1)
        _show_picture(axes, analysis, indices[place], picture)
    return _credit(figure, analysis)


def component_properties(analysis: AnalysisState[Any], index: int) -> Figure:
    figure, axes = plt.subplot_mosaic(
        [["picture", "course", "course"], ["picture", "spectrum", "histogram"]],
        figsize=(10, 4.5),
        layout="constrained",
    )
    _show_picture(axes["picture"], analysis, index, pictures_of(analysis, [index])[0])
    course, rate = kind_of(analysis.problem.kind).time_course(analysis, index)
    peak = int(np.abs(course).argmax())
    first = max(0, min(peak - _SAMPLES_SHOWN // 2, len(course) - _SAMPLES_SHOWN))
    shown = np.arange(first, min(len(course), first + _SAMPLES_SHOWN))
    axes["course"].plot(shown / (rate or 1), course[shown], color=BLUE, linewidth=0.8)
    axes["course"].set(xlabel="Time (s)" if rate else "Sample", ylabel="Amplitude (a.u.)")
    axes["spectrum"].semilogy(*power_spectrum(course, rate), color=BLUE)
    unit = "Hz" if rate else "cycles per sample"
    axes["spectrum"].set(xlabel=f"Frequency ({unit})", ylabel="Power (a.u.)")
    axes["histogram"].hist(analysis.source(index), 81, density=True, log=True, color=BLUE)
    axes["histogram"].set(xlabel="Amplitude (a.u.)", ylabel="Density")
    return _credit(figure, analysis)


def display(figure: Figure, show: bool) -> Figure:
    is_inline = "inline" in plt.get_backend()
    if show and (is_inline or figure.canvas.required_interactive_framework):
        plt.show()
    return figure
