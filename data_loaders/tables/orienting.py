"""Which way a grid lies, and which of its rows or columns are the samples."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from data_loaders.dataset import Array
from data_loaders.roles import Assignment, Role, Verdict
from data_loaders.tables import margins
from data_loaders.tables.cells import is_number
from data_loaders.tables.grid import CellGrid, Words
from data_loaders.tables.table import TableOrigin

_FOR_TEXT: tuple[Role, ...] = (Role.time, Role.identifier, Role.marker, Role.not_used)
_FOR_NUMBERS = (Role.signal, Role.time, Role.axis, *_FOR_TEXT[1:3], Role.auxiliary, Role.not_used)
_SHOWN = 4


@dataclass(frozen=True)
class Oriented:
    """A grid with its possible signals as columns, and what lies beside their samples."""

    origin: TableOrigin
    given: list[str]  # the file's names, or ""
    names: list[str]
    values: Array
    words: dict[int, Words]
    beside: list[Assignment]


def without_empty_columns(grid: CellGrid) -> CellGrid:
    """Margins and spacers. An empty column with a name is a lost signal, and is reported."""
    filled = np.array(~np.isnan(grid.values).all(axis=0))
    filled[list(grid.words)] = True
    if grid.column_names:
        filled |= np.array(grid.column_names) != ""
    else:  # without names, only the margins are known to be no signals and no samples
        filled = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    return grid if filled.all() else grid.with_columns(np.flatnonzero(filled).tolist())


def orientation(grid: CellGrid) -> str | None:
    """There are many more samples than signals. Where the shape is near square, names decide."""
    n_rows, n_columns = grid.values.shape
    named = any(name and not is_number(name) for name in (grid.column_names or [])[1:])
    if n_columns > (10 if named else 2) * n_rows and n_columns > 30 * named:
        return "rows"
    return "columns" if n_rows > 2 * n_columns or (named and n_rows >= n_columns) else None


def by_columns(grid: CellGrid, roles: Mapping[str, str]) -> Oriented:
    given = grid.column_names or [""] * grid.values.shape[1]
    *names, heading = unique([*_filled_in(given, "Column"), "First row"])
    start, beside = 0, []
    if guess := margins.first_row(grid):
        beside = [assignment(heading, "row", guess, grid.values[0], [])]
        start = int(roles.get(heading) != Role.signal)
    origin = TableOrigin(grid, False, np.arange(start, len(grid.values)))
    words = {index: cells[start:] for index, cells in grid.words.items()}
    return Oriented(origin, given, names, grid.values[start:], words, beside)


def by_rows(grid: CellGrid, roles: Mapping[str, str]) -> Oriented:
    """Any column can be given a role. Those that are plainly samples are not listed."""
    n_rows, n_columns = grid.values.shape
    given = grid.row_names or [""] * n_rows
    if grid.words:
        given = [cell.strip() for cell in grid.words[min(grid.words)]]
    headings = _filled_in(grid.column_names or [""] * n_columns, "Column")
    names = unique([*_filled_in(given, "Row"), *headings])
    names, headings = names[:n_rows], names[n_rows:]
    named = {
        i: Verdict(Role.signal, "a sample") for i, name in enumerate(headings) if name in roles
    }
    beside, is_sample = [], np.ones(n_columns, dtype=bool)
    for index, guess in sorted((named | margins.beside_samples(grid)).items()):
        cells = grid.words.get(index, grid.values[:, index])
        beside.append(assignment(headings[index], "column", guess, cells, grid.spelled(index)))
        is_sample[index] = roles.get(headings[index], guess.role) == Role.signal
    values = grid.values if is_sample.all() else grid.values[:, is_sample]
    origin = TableOrigin(grid, True, np.flatnonzero(is_sample))
    return Oriented(origin, given, names, values.T, {}, beside)


def assignment(
    name: str,
    part: Literal["column", "row"],
    guess: Verdict,
    cells: Array | Words,
    spelled: list[str],
) -> Assignment:
    if cells.dtype == object:
        allowed, shown = _FOR_TEXT, [str(cell) for cell in cells[:_SHOWN]]
    else:
        allowed = _FOR_NUMBERS
        shown = ["" if np.isnan(value) else f"{value:.10g}" for value in cells[:_SHOWN]]
        if guess.role == Role.identifier:
            shown = spelled[:_SHOWN] or shown
    return Assignment(name, part, allowed=allowed, values=tuple(shown), **vars(guess))


def _filled_in(names: list[str], word: str) -> list[str]:
    return [name or f"{word} {index + 1}" for index, name in enumerate(names)]


def unique(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    taken, found = set(names), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return found
