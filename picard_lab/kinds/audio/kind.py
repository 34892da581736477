from data_loaders.audio.dataset import AudioProblem
from picard_lab.kinds.audio.exports import EXPORTS
from picard_lab.kinds.audio.pictures import pictures
from picard_lab.model.contract import Kind

LABELS = ("speech", "music", "noise", "hum")
KIND = Kind(labels=LABELS, pictures=pictures, exports=EXPORTS, clean=AudioProblem.cleaned)
