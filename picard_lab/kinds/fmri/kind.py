from data_loaders.fmri.problem import FmriProblem
from picard_lab.kinds.fmri.exports import EXPORTS
from picard_lab.kinds.fmri.pictures import pictures
from picard_lab.model.contract import Kind

# In the words that FSLeyes and FIX use.
LABELS = (
    *("Signal", "Movement", "Cardiac", "Respiratory", "White matter", "Sagittal sinus"),
    *("Susceptibility-motion", "Non-brain", "MRI", "Unclassified noise", "Unknown"),
)
KIND = Kind(labels=LABELS, pictures=pictures, exports=EXPORTS, clean=FmriProblem.cleaned)
