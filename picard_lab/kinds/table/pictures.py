"""Each component as the start of its trace."""

from collections.abc import Sequence

import numpy as np

from data_loaders import Problem
from picard_core.arrays import Array
from picard_lab.figures.sparklines import sparkline
from picard_lab.model.analysis import AnalysisState, Picture

_SAMPLES_SHOWN = 1000  # more would fill a card with ink


def weights(analysis: AnalysisState[Problem]) -> Array:
    """The mixing matrix without units: the signals and the sources all at variance 1."""
    spectrum, result = analysis.problem.spectrum, analysis.result
    deviations = np.linalg.norm(result.unmixing @ spectrum.loadings, axis=1)
    return spectrum.inverse_scale[:, None] * result.mixing * deviations


def pictures(analysis: AnalysisState[Problem], indices: Sequence[int]) -> list[Picture]:
    problem = analysis.problem
    sources = analysis.result.sources(problem.matrix[:, :_SAMPLES_SHOWN])
    strongest = np.abs(weights(analysis)).argmax(axis=0)
    return [
        Picture(sparkline(sources[index]), f"most in {problem.signal_names[strongest[index]]}")
        for index in indices
    ]
