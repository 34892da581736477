from collections.abc import Iterable

from data_loaders.fmri.dataset import FmriDataset
from data_loaders.fmri.problem import FmriProblem
from picard_lab.kinds.fmri.brains import thumbnail
from picard_lab.kinds.fmri.exports import EXPORTS
from picard_lab.kinds.fmri.maps import (
    THRESHOLD,
    Component,
    anatomy_of,
    cleaned_images,
    first_time_course,
)
from picard_lab.kinds.fmri.measures import facts, maps, measures
from picard_lab.kinds.fmri.melodic import ica_files, read_ica
from picard_lab.kinds.fmri.noise import NOISE, suggest
from picard_lab.kinds.fmri.recommending import recommend
from picard_lab.model.analysis import AnalysisState, Picture
from picard_lab.model.contract import Kind

# After the suggested ones, the words that FSLeyes and FIX use.
LABELS = (
    *("Signal", *NOISE, "Cardiac", "Respiratory", "White matter", "Sagittal sinus"),
    *("Susceptibility-motion", "Non-brain", "Unclassified noise", "Unknown"),
)


def pictures(analysis: AnalysisState[FmriProblem], indices: Iterable[int]) -> list[Picture]:
    """A thresholded map of each component."""
    anatomy, drawn = anatomy_of(analysis.problem), []
    for index in indices:
        volume = analysis.problem.unmasked(Component.of(analysis, index).z)
        peak = anatomy.peak(volume).tolist()
        caption = f"{', '.join(str(round(position)) for position in peak)} mm"
        drawn.append(Picture(thumbnail(anatomy, volume, peak, THRESHOLD), caption))
    return drawn


KIND: Kind[FmriDataset, FmriProblem] = Kind(
    labels=LABELS,
    pictures=pictures,
    exports=EXPORTS,
    clean=cleaned_images,
    time_course=first_time_course,
    suggest=suggest,
    artefacts=NOISE,
    measures=measures,
    facts=facts,
    maps=maps,
    recommend=recommend,
    read_ica=read_ica,
    ica_files=ica_files,
)
