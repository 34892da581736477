from picard_lab.kinds.images.exports import EXPORTS
from picard_lab.kinds.images.pictures import pictures
from picard_lab.model.contract import Kind

LABELS = ("edge", "bar", "texture", "spot", "noise")
KIND = Kind(labels=LABELS, pictures=pictures, exports=EXPORTS)
