"""Reading tables and arrays."""

from functools import partial
from pathlib import Path

from data_loaders.dataset import DataError, Dataset
from data_loaders.errors import as_data_error
from data_loaders.limits import check_size
from data_loaders.roles import NO_WISHES, Wishes
from data_loaders.tables import arrays
from data_loaders.tables.decoding import decoded
from data_loaders.tables.file import TableFile
from data_loaders.tables.grid import Grid, Part, Spelling
from data_loaders.tables.text import TOO_LARGE, read_text
from data_loaders.wording import listed

_BYTES_A_NUMBER = 7  # fewer than most take, as the text is held in memory too


def read(paths: list[Path], wishes: Wishes = NO_WISHES) -> Dataset:
    if len(paths) > 1:
        raise DataError(
            f"{listed([path.name for path in paths])} cannot be opened together. Open one table "
            "at a time."
        )
    (path,) = paths
    parts = _parts(path)
    if not parts:
        raise DataError(
            f"{path.name} holds no numbers. If its cells are formulas, open and save it in a "
            "spreadsheet first."
        )
    return TableFile(name=path.name, files=(path,), parts=parts).simplest()


def _parts(path: Path) -> list[Part]:
    suffix = path.suffix.lower()
    with as_data_error(
        lambda cause: (
            f"{path.name} is cut off, or is not the {suffix[1:].upper()} file that its "
            f"name says ({cause}). Copy or save it again."
        )
    ):
        if suffix == ".xlsx":
            from data_loaders.tables.workbooks import sheets

            return sheets(path)
        if suffix in (".npy", ".npz"):
            return arrays.numpy_parts(path)
        if suffix == ".mat":
            return arrays.matlab_parts(path)
    size = path.stat().st_size // _BYTES_A_NUMBER
    check_size(path.name, size, TOO_LARGE)
    return [Part(path.name, size, partial(_read_bytes, path.name, path.read_bytes()))]


def _read_bytes(name: str, content: bytes, spelling: Spelling) -> Grid:
    text, notes = decoded(name, content, spelling.encoding)
    grid = read_text(name, text, spelling.decimal_mark)
    grid.notes[:0] = notes
    return grid
