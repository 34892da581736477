"""A small picture of each component: its map on each type of sensor."""

from collections.abc import Sequence

import numpy as np

from data_loaders.eeg.problem import EegProblem
from picard_lab.kinds.eeg.topographies import as_png, map_picture, scalps
from picard_lab.model.analysis import AnalysisState, Picture

_PIXELS = 192


def peak_row(analysis: AnalysisState[EegProblem], index: int) -> int:
    """The row of the matrix in which a component is strongest."""
    return int(np.abs(analysis.result.mixing[:, index]).argmax())


def pictures(analysis: AnalysisState[EegProblem], indices: Sequence[int]) -> list[Picture]:
    problem, drawn = analysis.problem, []
    surfaces, _ = scalps(problem.info)
    for index in indices:
        image = map_picture(surfaces, analysis.result.mixing[:, index], _PIXELS)
        peak = problem.captions[problem.signal_names[peak_row(analysis, index)]]
        drawn.append(Picture(as_png(image), f"peak at {peak}"))
    return drawn
