"""Which columns were fitted, of which sheet, and which way round."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from data_loaders.dataset import Array, Dataset, Problem
from data_loaders.roles import Role
from data_loaders.tables.file import TableFile
from data_loaders.tables.options import TableOptions
from data_loaders.tables.table import Table
from picard_lab.store.migration.changes import agree
from picard_lab.store.migration.fitted import Fitted, as_fitted, likeness, paired, roles_giving

_PROBES = 256


def recovered(fitted: Fitted, dataset: Dataset) -> Problem | None:
    if not isinstance(dataset, TableFile):
        return None
    best: list[str | None] = [None] * len(fitted.matrix)
    rate = None
    for options, table in _readings(fitted, dataset):
        names = _names(fitted.matrix, table)
        if known := [name for name in names if name]:
            with suppress(ValueError):
                guesses = dataset.roles(**options)
                # Where rows are the signals, a column that is set aside today was a sample.
                targets = [each.name for each in guesses if each.role == Role.auxiliary]
                for wanted in [known, *[known + targets] * bool(targets)]:
                    problem = dataset.prepare(**options, roles=roles_giving(wanted, guesses))
                    if agree(fitted.matrix, problem.matrix):
                        return as_fitted(problem, fitted.matrix)
        if names.count(None) < best.count(None):
            best, rate = names, options.get("sample_rate") or table.sample_rate
    return fitted.alone(best, rate)


def _readings(fitted: Fitted, dataset: TableFile) -> Iterator[tuple[dict[str, Any], Table]]:
    """Today's guesses first, and then each other way to read the file."""
    others = {
        "table": [part.name for part in dataset.parts] * (len(dataset.parts) > 1),
        "decimal_mark": ["point", "comma"],
        "signals_in": ["columns", "rows"],
    }
    open_ones = {name: values for name, values in others.items() if not fitted.options.get(name)}
    for values in product(*([None, *each] for each in open_ones.values())):
        options = fitted.options | dict(zip(open_ones, values, strict=True))
        with suppress(ValueError):
            yield options, dataset.table(TableOptions.checked(options, dataset.choices()))


def _names(matrix: Array, table: Table) -> list[str | None]:
    if not (numeric := table.numeric()):
        return [None] * len(matrix)
    offered = np.array([table.columns[index] for index in numeric], dtype=np.float64)
    finite = np.isfinite(offered)
    complete = finite[finite.mean(axis=1) > 0.5].all(axis=0)
    scores = _shared_values(matrix, offered)
    for rows in (offered, offered[:, complete]):
        if rows.shape[1] == matrix.shape[1]:
            alike = likeness(matrix, rows)
            scores = np.maximum(scores, alike) + 0.1 * np.minimum(scores, alike)
    return [None if at is None else table.names[numeric[at]] for at in paired(scores)]


def _shared_values(matrix: Array, offered: Array) -> Array:
    """How far rows hold the same numbers, wherever they stand: a header or gap may shift them."""
    probes = matrix[:, :: max(1, matrix.shape[1] // _PROBES)]
    counts = np.array([len(np.unique(row)) for row in matrix])
    scores = np.empty((len(matrix), len(offered)))
    for index, row in enumerate(offered):
        values = np.unique(row)
        nearest = values[np.searchsorted(values, probes).clip(max=len(values) - 1)]
        variety = np.minimum(counts, len(values)) / np.maximum(counts, len(values))
        scores[:, index] = (nearest == probes).mean(axis=1) * variety**0.25
    return scores
