"""What every format's reader hands on: cells in the rows and columns that the file has."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from data_loaders.dataset import Array

Words = NDArray[Any]  # of str; "" where a cell is empty


@dataclass(kw_only=True)
class Grid:
    values: Array  # (rows, columns); NaN where a cell holds no number
    words: dict[int, Words] = field(default_factory=dict)  # the columns that hold text
    column_names: list[str] | None = None
    row_names: list[str] | None = None
    units: list[str] | None = None
    times: Array | None = None  # kept beside an array, for whichever axis is as long
    sample_rate: float | None = None  # as the file states it
    signals_in: str | None = None  # "columns" or "rows", if the file shows which
    is_array: bool = False  # then a column of NaN is a gap, never a margin
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # only the user can settle these


@dataclass(frozen=True)
class Spelling:
    """How the text of a file is written. None leaves it to be detected."""

    encoding: str | None = None
    decimal_mark: str | None = None


@dataclass(frozen=True)
class Part:
    """One of the tables in a file: a sheet, a variable, or all of it."""

    name: str
    size: int
    read: Callable[[Spelling], Grid]
