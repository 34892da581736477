"""Reading Excel workbooks. Each sheet is written out as text, and then read like any other."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from data_loaders.arrays.limits import check_size
from data_loaders.errors import foreign_code
from data_loaders.tables.grid import CellGrid, Part, Spelling, Verbatim, Words
from data_loaders.tables.text import TOO_LARGE, read_text

_BYTES_A_CELL = 30  # of a sheet's XML, at the least
_LONG = re.compile(r"-?\d\.\d{16}e[-+]\d+")


def sheets(path: Path) -> list[Part]:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
    check_size(path.name, unpacked // _BYTES_A_CELL, TOO_LARGE)
    # openpyxl warns about styles and extensions, none of which matter here.
    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        read = foreign_code()(openpyxl.load_workbook)
        book = read(stream, read_only=True, data_only=True, keep_links=False)
        parts = [_part(path.name, sheet) for sheet in book.worksheets]
    return [part for part in parts if part.size]


def _part(name: str, sheet: Any) -> Part:
    sheet.reset_dimensions()  # some programs state them wrongly
    with foreign_code():
        rows = list(sheet.iter_rows(values_only=True))
    rows = [[_spelled(cell) for cell in row] for row in rows]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    width = max(map(len, rows), default=0)
    check_size(name, len(rows) * width, "Delete stray cells far from the table, or keep fewer.")
    if width <= 1:  # lines of text that were pasted in and never split
        text, separator = "\n".join("".join(row) for row in rows), None
    else:
        stream, separator = io.StringIO(), "\t"
        writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
        writer.writerows(row + [""] * (width - len(row)) for row in rows)
        text = stream.getvalue()
    size = sum(cell[-1:].isdigit() for row in rows for cell in row)
    return Part(sheet.title, size, partial(_read, name, text, separator))


def _read(name: str, text: str, separator: str | None, spelling: Spelling) -> CellGrid:
    grid = read_text(name, text, spelling.decimal_mark, separator)
    grid.verbatim = partial(_as_shown, grid.verbatim)
    return grid


def _as_shown(verbatim: Verbatim, columns: Sequence[int]) -> Iterator[Words | None]:
    """Undo the long spelling that `_spelled` gives to fractions."""
    for cells in verbatim(columns):
        assert cells is not None
        shown = [repr(float(cell)) if _LONG.fullmatch(cell) else cell for cell in cells]
        yield np.array(shown, dtype=object)


def _spelled(cell: Any) -> str:
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return f"{cell:.16e}"  # exact, and never to be taken for thousands
    return "" if cell is None else " ".join(str(cell).splitlines())
