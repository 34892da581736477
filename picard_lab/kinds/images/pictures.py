"""Each component as its atom."""

from collections.abc import Sequence

from data_loaders.images.dataset import ImagesProblem
from picard_lab.kinds.images.atoms import atoms, shape_of
from picard_lab.kinds.images.patches import tile
from picard_lab.model.analysis import AnalysisState, Picture


def pictures(analysis: AnalysisState[ImagesProblem], indices: Sequence[int]) -> list[Picture]:
    return [Picture(tile(atom), str(shape_of(atom))) for atom in atoms(analysis)[list(indices)]]
