from data_loaders.eeg.dataset import EegDataset
from data_loaders.eeg.problem import EegProblem
from picard_lab.kinds.eeg.cleaning import apply_to, cleaned_recording, describe_output
from picard_lab.kinds.eeg.exports import EXPORTS
from picard_lab.kinds.eeg.ica_files import read_ica
from picard_lab.kinds.eeg.labels import LABELS, suggest
from picard_lab.kinds.eeg.measures import facts, maps, removal_doubts
from picard_lab.kinds.eeg.mne_ica import as_mne_ica
from picard_lab.kinds.eeg.pictures import pictures
from picard_lab.kinds.eeg.recommending import recommend
from picard_lab.model.contract import Kind

KIND: Kind[EegDataset, EegProblem] = Kind(
    labels=LABELS,
    pictures=pictures,
    exports=EXPORTS,
    clean=lambda analysis: cleaned_recording(analysis).to_mne(),
    apply=lambda analysis, other: (analysis.problem, apply_to(analysis, other).to_mne(copy=False)),
    to_mne=as_mne_ica,
    removal_doubts=removal_doubts,
    suggest=suggest,
    artefacts=("eye blink", "heart beat", "muscle artifact"),
    first_artefacts=("eye blink", "heart beat"),
    facts=facts,
    maps=maps,
    describe_output=describe_output,
    read_ica=read_ica,
    recommend=recommend,
)
