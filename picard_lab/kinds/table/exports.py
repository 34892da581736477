"""Sources and the cleaned table, as CSV."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders.tables.dataset import TableProblem
from data_loaders.tables.table import Role
from picard_lab.model.analysis import Analysis, component_name
from picard_lab.model.export import Export, write_table

_ROWS_AT_ONCE = 10_000


def _write(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    def rows() -> Iterator[tuple[Any, ...]]:
        for start in range(0, max(map(len, columns.values())), _ROWS_AT_ONCE):
            blocks = [_cells(each[start : start + _ROWS_AT_ONCE]) for each in columns.values()]
            yield from zip(*blocks, strict=True)

    write_table(path, list(columns), rows())


def _cells(column: NDArray[Any]) -> list[Any]:
    """Gaps stay empty, and counters and markers stay whole numbers."""
    if column.dtype == object:
        return list(column)
    cells = column.astype(object)
    whole = (column == np.round(column)) & (np.abs(column) < 2**63)
    cells[whole] = column[whole].astype(np.int64)
    cells[np.isnan(column)] = None
    return list(cells)


def _write_sources(analysis: Analysis[TableProblem], path: Path) -> None:
    problem, table = analysis.problem, analysis.problem.table
    rows = np.flatnonzero(problem.fitted_rows)
    when = {table.names[index]: table.columns[index][rows] for index in table.having(Role.time)}
    if not when:
        rate = problem.sample_rate
        when = {"Time (s)": rows / rate} if rate else {"Sample": rows.astype(float)}
    sources = {component_name(index): row for index, row in enumerate(analysis.sources())}
    _write(path, when | sources)


def _write_cleaned(analysis: Analysis[TableProblem], path: Path) -> None:
    result = analysis.result
    _write(path, analysis.problem.cleaned(result.unmixing, result.mixing, analysis.excluded))


EXPORTS = [
    Export("sources.csv", "The time, then one column a component.", _write_sources),
    Export("cleaned.csv", "The whole table, without the marked components.", _write_cleaned),
]
