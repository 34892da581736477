"""What every format's reader hands on: cells in the rows and columns that the file has."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array
from data_loaders.roles import Role

Words = NDArray[Any]  # of str; "" where a cell is empty
# Some columns' cells to the letter, or None for a column that its values give exactly.
Verbatim = Callable[[Sequence[int]], Iterable[Words | None]]


def exact_already(columns: Sequence[int]) -> list[None]:
    return [None] * len(columns)


@dataclass(frozen=True)
class Spelling:
    """How the text of a file is written. None leaves it to be detected."""

    encoding: str | None = None
    decimal_mark: str | None = None


@dataclass(kw_only=True)
class CellGrid:
    values: Array  # (rows, columns); NaN where a cell holds no number
    words: dict[int, Words] = field(default_factory=dict)  # the columns that hold text
    head: dict[int, list[str]] = field(default_factory=dict)  # columns' first cells, as written
    verbatim: Verbatim = exact_already  # slow, and so left until an export needs it
    column_names: list[str] | None = None
    row_names: list[str] | None = None
    units: list[str] | None = None
    stated_roles: dict[int, Role] = field(default_factory=dict)  # of columns, by the format
    times: Array | None = None  # kept beside an array, for whichever axis is as long
    sample_rate: float | None = None  # as the file states it
    signals_in: str | None = None  # "columns" or "rows", if the file shows which
    is_array: bool = False  # then a column of NaN is a gap, never a margin
    spelling: Spelling = Spelling()  # as it was found
    notes: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # what the file holds and the grid does not
    questions: list[str] = field(default_factory=list)  # only the user can settle these

    def spelled(self, column: int) -> list[str]:
        return self.head.get(column, [])

    def with_columns(self, kept: list[int]) -> Self:
        def moved(by_column: dict[int, Any]) -> dict[int, Any]:
            return {new: by_column[old] for new, old in enumerate(kept) if old in by_column}

        return replace(
            self,
            values=self.values[:, kept],
            words=moved(self.words),
            head=moved(self.head),
            stated_roles=moved(self.stated_roles),
            verbatim=partial(_among, self.verbatim, kept),
            column_names=self.column_names and [self.column_names[index] for index in kept],
            units=self.units and [self.units[index] for index in kept],
        )


def _among(verbatim: Verbatim, kept: list[int], columns: Sequence[int]) -> Iterable[Words | None]:
    return verbatim([kept[index] for index in columns])


def whole_numbers(arrays: Any, columns: Sequence[int]) -> list[Words | None]:
    """A `Verbatim` for typed columns: float64 holds only 15 of a long integer's digits."""
    return [
        arrays[index].astype(str).astype(np.object_) if arrays[index].dtype.kind in "iu" else None
        for index in columns
    ]


@dataclass(frozen=True)
class Part:
    """One of the tables in a file: a sheet, a variable, or all of it."""

    name: str
    size: int
    read: Callable[[Spelling], CellGrid]

    @classmethod
    def of(cls, name: str, grid: CellGrid) -> Self:
        """For a format that has no text to spell."""
        return cls(name, grid.values.size, partial(_as_it_is, grid))


def _as_it_is(grid: CellGrid, spelling: Spelling) -> CellGrid:
    return grid
