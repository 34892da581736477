from data_loaders.audio.dataset import AudioDataset, AudioProblem
from picard_lab.kinds.audio.exports import EXPORTS
from picard_lab.kinds.audio.pictures import pictures
from picard_lab.model import removal
from picard_lab.model.contract import Kind

LABELS = ("speech", "music", "noise", "hum")
KIND: Kind[AudioDataset, AudioProblem] = Kind(
    labels=LABELS, pictures=pictures, exports=EXPORTS, clean=removal.clean, apply=removal.apply
)
