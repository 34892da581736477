"""From a table of signals to the matrix for ICA, and back again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders.arrays import checks
from data_loaders.arrays.gaps import find_gaps
from data_loaders.dataset import Array, Dataset, Problem
from data_loaders.roles import Assignment, Role, overruled
from data_loaders.tables.grid import CellGrid, Words
from data_loaders.tables.table import Table, TableOrigin, describe_pauses, role_notes
from picard_errors import UserError


@dataclass(frozen=True, eq=False, kw_only=True)
class TableProblem(Problem):
    kind = "table"

    table: Table
    fitted_columns: list[int]  # of the table, one for each row of the matrix
    fitted_rows: NDArray[np.bool_]  # of the table: those without gaps

    def unfiltered(self) -> Array:
        """The matrix as it is in the table."""
        return _signals(self.table, self.fitted_columns)[:, self.fitted_rows]

    def cleaned(
        self, unmixing: Array, mixing: Array, excluded: Sequence[int]
    ) -> dict[str, Array | Words]:
        """Every column of the table by name, unfiltered, without the excluded components.

        Columns that were set aside, and rows with a gap, come through unchanged.
        """
        removed = unmixing[list(excluded)] @ self.unfiltered()
        removed -= removed.mean(axis=1, keepdims=True)
        columns = [column.copy() for column in self.table.columns]
        for index, weights in zip(self.fitted_columns, mixing[:, list(excluded)], strict=True):
            columns[index][self.fitted_rows] -= weights @ removed
        return dict(zip(self.table.names, columns, strict=True))


def problem_of(
    name: str,
    table: Table,
    columns: list[int],
    sample_rate: float | None,
    high_pass: float | None = None,
    notes: Sequence[str] = (),
) -> TableProblem:
    matrix = _signals(table, columns)
    gaps = find_gaps(matrix, [table.names[index] for index in columns], sample_rate, name)
    notes = [*notes, *gaps.notes]
    if gaps.notes:
        matrix = matrix[np.ix_(gaps.signals, gaps.samples)]
        columns = [index for index, kept in zip(columns, gaps.signals, strict=True) if kept]
    names = [table.names[index] for index in columns]
    if high_pass:
        notes += [*checks.clipping(matrix, names), f"High-passed at {high_pass:g} Hz."]
        notes += describe_pauses(table, sample_rate)
        cuts = np.unique(np.searchsorted(np.flatnonzero(gaps.samples), table.pauses))
        for part in np.split(matrix, cuts[(cuts > 0) & (cuts < matrix.shape[1])], axis=1):
            _high_pass(part, sample_rate, high_pass)
    return TableProblem(
        matrix=matrix,
        signal_names=names,
        notes=notes,
        sample_rate=sample_rate,
        table=table,
        fitted_columns=columns,
        fitted_rows=gaps.samples,
    )


def _signals(table: Table, columns: list[int]) -> Array:
    return np.array([table.columns[index] for index in columns], dtype=np.float64)


def _high_pass(matrix: Array, sample_rate: float | None, cutoff: float) -> None:
    """In place: a Butterworth filter of order 4, forwards and backwards."""
    if not sample_rate:
        raise UserError(f"`high_pass={cutoff:g}` needs the sample rate. Set `sample_rate` too.")
    if cutoff >= sample_rate / 2:
        raise UserError(
            f"`high_pass={cutoff:g}` is not allowed. Use less than half the sample rate: "
            f"{sample_rate / 2:g} Hz."
        )
    from scipy.signal import butter, sosfiltfilt

    sections = butter(4, cutoff, "highpass", fs=sample_rate, output="sos")
    padding = min(matrix.shape[1] - 1, int(3 * sample_rate / cutoff))
    for row in matrix:
        row[:] = sosfiltfilt(sections, row - row[0], padlen=padding)  # a flat row stays flat


@dataclass(eq=False, kw_only=True)
class TableDataset(Dataset):
    """Signals that need no reading, such as a simulation's."""

    kind = "table"

    signals: Array
    signal_names: list[str]
    sample_rate: float | None = None
    true_sources: Array | None = None
    true_mixing: Array | None = None

    def _guesses(self, options: Any) -> list[Assignment]:
        allowed = (Role.signal, Role.not_used)
        shown = [tuple(f"{value:.6g}" for value in row[:4]) for row in self.signals]
        return [
            Assignment(name, "column", Role.signal, "simulated", allowed, values)
            for name, values in zip(self.signal_names, shown, strict=True)
        ]

    def _prepare(self, options: Any) -> Problem:
        settled = overruled(self._guesses(options), options.roles)
        grid = CellGrid(values=self.signals.T, column_names=self.signal_names)
        table = Table(
            names=self.signal_names,
            columns=list(self.signals),
            roles=[each.role for each in settled],
            units=[""] * len(settled),
            origin=TableOrigin(grid, False, np.arange(len(grid.values))),
        )
        if not (used := table.having(Role.signal)):
            raise UserError(f"`roles` leaves {self.name} no signal. Keep at least two.")
        problem = problem_of(self.name, table, used, self.sample_rate, notes=role_notes(settled))
        mixing = None if self.true_mixing is None else self.true_mixing[problem.fitted_columns]
        return replace(problem, true_sources=self.true_sources, true_mixing=mixing)
