"""A table is kept whole, less the cells that the matrix holds. It needs no later reading."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from data_loaders.problem import Array
from data_loaders.roles import Role
from data_loaders.tables.dataset import TableProblem
from data_loaders.tables.grid import Words
from data_loaders.tables.table import Table
from picard_lab.store.serialization.serializer import Extras, Serializer


def _lines(table: Table) -> Array:
    """The grid's values, with a row for each of the table's columns."""
    values = table.origin.grid.values
    return values if table.origin.is_turned else values.T


def _split(problem: TableProblem) -> tuple[TableProblem, Extras]:
    table, origin = problem.table, problem.table.origin
    lines, shift = _lines(table), origin.n_added
    in_grid = {
        index
        for index, column in enumerate(table.columns)
        if column.dtype != object and 0 <= index - shift < len(lines)
        if np.array_equal(column, lines[index - shift, origin.samples], equal_nan=True)
    }
    fitted = origin.samples[problem.fitted_rows]
    in_matrix = {
        index - shift: row
        for row, index in enumerate(problem.fitted_columns)
        if index in in_grid and np.array_equal(lines[index - shift, fitted], problem.matrix[row])
    }
    left_out = np.delete(np.arange(lines.shape[1]), fitted)
    # An identifier's spelling, such as 007, is part of its value.
    labels = [index - shift for index in table.having(Role.identifier) if index >= shift]
    labels = [] if origin.is_turned else labels
    extras = {
        "in_grid": sorted(in_grid),
        "in_matrix": in_matrix,
        "left_out": lines[np.ix_(np.array(list(in_matrix), int), left_out)],
        "others": np.delete(lines, list(in_matrix), axis=0),
        "spelled": dict(zip(labels, origin.grid.verbatim(labels) if labels else [], strict=True)),
        "steps": np.diff(origin.samples, prepend=0),  # which compress to nearly nothing
    }
    grid = replace(origin.grid, values=np.empty((0, 0)))
    columns = [np.empty(0) if i in in_grid else each for i, each in enumerate(table.columns)]
    slim = replace(origin, grid=grid, samples=np.empty(0, int))
    return replace(problem, table=replace(table, columns=columns, origin=slim)), extras


def _spelled(cells: Mapping[int, Words | None], columns: Sequence[int]) -> list[Words | None]:
    return [cells.get(index) for index in columns]


def _join(problem: TableProblem, extras: Extras, today: TableProblem | None) -> TableProblem:
    table, origin, in_matrix = problem.table, problem.table.origin, extras["in_matrix"]
    samples, others = np.cumsum(extras["steps"]), extras["others"]
    lines = np.empty((len(in_matrix) + len(others), others.shape[1]))
    lines[np.delete(np.arange(len(lines)), list(in_matrix))] = others
    fitted = samples[problem.fitted_rows]
    left_out = np.delete(np.arange(lines.shape[1]), fitted)
    for (line, row), rest in zip(in_matrix.items(), extras["left_out"], strict=True):
        lines[line, fitted], lines[line, left_out] = problem.matrix[row], rest
    columns = list(table.columns)
    for index in extras["in_grid"]:
        columns[index] = lines[index - origin.n_added, samples]
    grid = replace(
        origin.grid,
        values=lines if origin.is_turned else lines.T,
        verbatim=partial(_spelled, extras["spelled"]),
    )
    origin = replace(origin, grid=grid, samples=samples)
    return replace(problem, table=replace(table, columns=columns, origin=origin))


SERIALIZER = Serializer(_split, _join)
