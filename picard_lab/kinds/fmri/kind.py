from data_loaders.fmri.problem import FmriProblem
from picard_lab.kinds.fmri.exports import EXPORTS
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
KIND = Kind(
    labels=LABELS,
    pictures=pictures,
    exports=EXPORTS,
    clean=FmriProblem.cleaned,
    suggest=suggest,
    artefacts=NOISE,
    measures=measures,
    facts=facts,
    maps=maps,
    recommend=recommend,
)
