"""Each component as its atom, and the dictionary for other tools."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path

import numpy as np

from data_loaders.images.dataset import ImagesDataset, ImagesProblem
from picard_lab.kinds.images.atoms import atoms, shape_of
from picard_lab.kinds.images.patches import mosaic, tile
from picard_lab.model.analysis import AnalysisState, Picture
from picard_lab.model.contract import Kind
from picard_lab.model.export import Export

LABELS = ("edge", "bar", "texture", "spot", "noise")


def pictures(analysis: AnalysisState[ImagesProblem], indices: Sequence[int]) -> list[Picture]:
    return [Picture(tile(atom), str(shape_of(atom))) for atom in atoms(analysis)[list(indices)]]


def _write_mosaic(analysis: AnalysisState[ImagesProblem], path: Path) -> None:
    path.write_bytes(mosaic(atoms(analysis), 1200))


def _write_array(analysis: AnalysisState[ImagesProblem], path: Path) -> None:
    np.save(stream := BytesIO(), atoms(analysis))  # into a file, NumPy can miss a full disk
    path.write_bytes(stream.getbuffer())


EXPORTS = [
    Export("atoms.png", "The atoms as a mosaic, row by row from IC 0.", _write_mosaic),
    Export("atoms.npy", "The atoms as an array of components x side x side.", _write_array),
]


KIND: Kind[ImagesDataset, ImagesProblem] = Kind(labels=LABELS, pictures=pictures, exports=EXPORTS)
