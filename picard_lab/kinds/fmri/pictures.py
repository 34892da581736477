"""A thresholded map of each component."""

from collections.abc import Iterable

from data_loaders.fmri.problem import FmriProblem
from picard_lab.kinds.fmri.brains import thumbnail
from picard_lab.kinds.fmri.maps import THRESHOLD, Component, anatomy_of
from picard_lab.model.analysis import AnalysisState, Picture


def pictures(analysis: AnalysisState[FmriProblem], indices: Iterable[int]) -> list[Picture]:
    anatomy, drawn = anatomy_of(analysis.problem), []
    for index in indices:
        volume = analysis.problem.unmasked(Component.of(analysis, index).z)
        peak = anatomy.peak(volume).tolist()
        caption = f"{', '.join(str(round(position)) for position in peak)} mm"
        drawn.append(Picture(thumbnail(anatomy, volume, peak, THRESHOLD), caption))
    return drawn
