from data_loaders.images.dataset import ImagesDataset, ImagesProblem
from picard_lab.kinds.images.exports import EXPORTS
from picard_lab.kinds.images.pictures import pictures
from picard_lab.model.contract import Kind

LABELS = ("edge", "bar", "texture", "spot", "noise")
KIND: Kind[ImagesDataset, ImagesProblem] = Kind(labels=LABELS, pictures=pictures, exports=EXPORTS)
