from data_loaders.fmri.dataset import FmriDataset
from data_loaders.fmri.problem import FmriProblem
from picard_lab.kinds.fmri.exports import EXPORTS
from picard_lab.kinds.fmri.maps import cleaned_images, first_time_course
from picard_lab.kinds.fmri.measures import facts, maps, measures
from picard_lab.kinds.fmri.noise import NOISE, suggest
from picard_lab.kinds.fmri.pictures import pictures
from picard_lab.kinds.fmri.recommending import recommend
from picard_lab.model.contract import Kind

# After the suggested ones, the words that FSLeyes and FIX use.
LABELS = (
    *("Signal", *NOISE, "Cardiac", "Respiratory", "White matter", "Sagittal sinus"),
    *("Susceptibility-motion", "Non-brain", "MRI", "Unclassified noise", "Unknown"),
)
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
)
