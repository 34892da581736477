"""Cells on their way into a CSV file. Those that were not fitted keep the input's spelling."""

import re
from collections import UserString
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array
from data_loaders.roles import Role
from data_loaders.tables.dataset import TableProblem
from data_loaders.tables.grid import Words
from data_loaders.wording import listed
from picard_lab.model.export import write_rows
from picard_lab.model.text import for_spreadsheet

_CELLS_AT_ONCE = 200_000
_PLAIN = re.compile(r"(?i) *[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|nan) *", re.ASCII)


class _Number(UserString):
    """A number as it was written. It is no `str`, so its sign is not taken for a formula."""


@dataclass
class Sheet:
    names: list[str]
    values: Array  # (rows, columns)
    spelled: dict[int, Words] = field(default_factory=dict)  # None where the value is written
    labels: set[int] = field(default_factory=set)  # columns that are never spelled anew
    has_header: bool = True

    @classmethod
    def of_words(cls, name: str, words: Words) -> "Sheet":
        return cls([name], np.full((len(words), 1), np.nan), {0: words})

    @classmethod
    def of_file(cls, problem: TableProblem, columns: list[Array | Words]) -> "Sheet":
        """The input's own rows and columns, with `columns` in place of what was fitted."""
        table, origin, grid = problem.table, problem.table.origin, problem.table.origin.grid
        values, is_kept = grid.values.copy(), np.ones(grid.values.shape, dtype=bool)
        samples = origin.samples[problem.fitted_rows]
        for index in problem.fitted_columns:
            if index >= origin.n_added:
                place = (samples, index - origin.n_added)[:: -1 if origin.is_turned else 1]
                values[place], is_kept[place] = columns[index][problem.fitted_rows], False
        asked = np.flatnonzero(is_kept.any(axis=0)).tolist()
        spelled = {
            index: np.where(is_kept[:, index], cells, np.array(None))
            for index, cells in _spelled(problem, asked)
        }
        sheet = cls(_headings(problem), values, spelled, _identifiers(problem))
        sheet.has_header = bool(grid.column_names) or not origin.is_turned
        if origin.is_turned and grid.row_names:
            sheet = cls.of_words("", np.array(grid.row_names, dtype=object)).beside(sheet)
        if origin.n_added and grid.times is not None and origin.is_turned:
            sheet.names[-len(grid.times) :] = map(repr, grid.times.tolist())
            sheet.has_header = True
        elif origin.n_added and grid.times is not None:
            sheet = cls(table.names[:1], grid.times[:, None]).beside(sheet)
        return sheet

    def beside(self, other: "Sheet") -> "Sheet":
        shift = len(self.names)
        return Sheet(
            [*self.names, *other.names],
            np.hstack([self.values, other.values]),
            self.spelled | {index + shift: cells for index, cells in other.spelled.items()},
            self.labels | {index + shift for index in other.labels},
            self.has_header and other.has_header,
        )

    def write(self, path: Path) -> list[str]:
        """Returns a sentence on each way in which cells had to be changed."""
        respelled: dict[str, None] = {}
        guarded: dict[str, None] = {}

        def as_written(text: str, value: Any, column: int) -> Any:
            if _PLAIN.fullmatch(text) and (value is None or float(text) == float(value)):
                return _Number(text)
            if value is not None and column not in self.labels:
                respelled[self.names[column]] = None
                return value
            if for_spreadsheet(text) != text:
                guarded[self.names[column]] = None
            return text

        def rows() -> Iterator[Any]:
            step = max(1, _CELLS_AT_ONCE // len(self.names))
            for start in range(0, len(self.values), step):
                block = _cells(self.values[start : start + step])
                for column, cells in self.spelled.items():
                    for row, text in enumerate(cells[start : start + step]):
                        if text is not None:
                            block[row, column] = as_written(text, block[row, column], column)
                yield from block.tolist()

        header = [as_written(name, None, column) for column, name in enumerate(self.names)]
        write_rows(path, chain([header] * self.has_header, rows()))
        sentences = {
            "The numbers in {} keep their values, and are written plainly, with points.": respelled,
            "Text in {} that a spreadsheet would run as a formula has ' put before it.": guarded,
        }
        return [text.format(listed(list(names))) for text, names in sentences.items() if names]


def sheet_of(problem: TableProblem, signals: list[int], samples: NDArray[np.intp]) -> Sheet:
    """Some of the grid's columns, or rows if it is turned, at some samples, as columns."""
    table, origin = problem.table, problem.table.origin
    places = [index + origin.n_added for index in signals]
    names = [table.names[index] for index in places]
    labels = {new for new, old in enumerate(places) if table.roles[old] == Role.identifier}
    if not origin.is_turned:
        spelled = {signals.index(i): cells[samples] for i, cells in _spelled(problem, signals)}
        return Sheet(names, origin.grid.values[samples[:, None], signals], spelled, labels)
    sheet = Sheet(names, origin.grid.values[signals][:, samples].T, labels=labels)
    if signals and (found := [cells[signals] for _, cells in _spelled(problem, samples.tolist())]):
        sheet.spelled = dict(enumerate(np.array(found).T)) if len(found) == len(samples) else {}
    return sheet


def _spelled(problem: TableProblem, columns: list[int]) -> Iterator[tuple[int, Words]]:
    grid = problem.table.origin.grid
    for index, cells in zip(columns, grid.verbatim(columns) if columns else [], strict=True):
        if (text := grid.words.get(index) if cells is None else cells) is not None:
            yield index, text


def _headings(problem: TableProblem) -> list[str]:
    origin = problem.table.origin
    numbered = [f"Column {index + 1}" for index in range(origin.grid.values.shape[1])]
    return list(origin.grid.column_names or numbered)


def _identifiers(problem: TableProblem) -> set[int]:
    names = {each.name for each in problem.roles if each.role == Role.identifier}
    return {index for index, name in enumerate(_headings(problem)) if name in names}


def _cells(values: Array) -> NDArray[Any]:
    """Gaps stay empty, and whole numbers stay whole."""
    cells = values.astype(object)
    whole = (values == np.round(values)) & (np.abs(values) < 2**63)
    cells[whole] = values[whole].astype(np.int64)
    cells[np.isnan(values)] = None
    return cells
