"""The small tables that come with a scan."""

import csv
import re
from pathlib import Path

import numpy as np

from data_loaders.dataset import Array, DataError
from data_loaders.errors import as_data_error

_MOST_BYTES = 2**26
_MISSING = ("", "n/a", "na", "nan")


def lines_of(path: Path) -> list[str]:
    with as_data_error(lambda cause: f"{path.name} cannot be read ({cause}). Save it again."):
        if path.stat().st_size > _MOST_BYTES:
            raise DataError(f"{path.name} is too large to describe a scan. Give another file.")
        content = path.read_bytes()
        is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise DataError(f"{path.name} is not text. Save it as tab-separated text.")
    return [line for line in text.splitlines() if line.strip() and not line.startswith("#")]


def table_of(path: Path) -> tuple[list[str], list[list[str]]]:
    """The headings in lower case, which are none if the first row is numbers, and the rows."""
    if not (lines := lines_of(path)):
        raise DataError(f"{path.name} is empty. Copy or export it again.")
    if delimiter := next((mark for mark in "\t;," if mark in lines[0].strip()), None):
        with as_data_error(lambda cause: f"{path.name} is no table. Save it as tab-separated."):
            rows = [[cell.strip() for cell in r] for r in csv.reader(lines, delimiter=delimiter)]
    else:
        rows = [line.split() for line in lines]
    while not any(row[-1] for row in rows) and all(row[1:] for row in rows):
        rows = [row[:-1] for row in rows]
    for place, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise DataError(
                f"Row {place} of {path.name} has {len(row)} cells, and the first has "
                f"{len(rows[0])}. Mend that row, or export the file again."
            )
    if all(_number(cell) is not None for cell in rows[0]):
        return [], rows
    return [cell.casefold() for cell in rows[0]], rows[1:]


def _number(cell: str) -> float | None:
    if cell.casefold() in _MISSING:
        return np.nan
    is_number = re.fullmatch(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d{1,2}|[eE][-+]0\d\d)?", cell)
    return float(cell.replace(",", ".")) if is_number else None


def numbers_in(path: Path, rows: list[list[str]], column: int) -> Array:
    """NaN where a value is missing."""
    values = [_number(row[column]) for row in rows]
    if None in values:
        cell = rows[values.index(None)][column]
        raise DataError(
            f"Column {column + 1} of {path.name} holds {cell[:30]!r}, which is no number. Mend it, "
            "or write n/a."
        )
    return np.array(values, np.float64)
