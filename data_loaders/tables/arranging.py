"""From a file's cells to named columns with roles, and a sample rate."""

import re
from collections import Counter
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array, DataError
from data_loaders.limits import MAX_SIGNALS
from data_loaders.tables.cells import is_number
from data_loaders.tables.devices import is_exg
from data_loaders.tables.grid import Grid, Words
from data_loaders.tables.roles import role_of
from data_loaders.tables.table import Role, Table
from data_loaders.tables.timing import measured_rate
from data_loaders.wording import counted

_MOST_COLUMNS = 5 * MAX_SIGNALS  # more may be read than fitted, to choose among
# Only MNE knows the sites. This spares importing it for names that cannot be one.
_MAYBE_ELECTRODE = re.compile(r"(?i)(?<![a-z])(?:[afctpoin][fpcto]{0,2}|m)(?:\d\d?|z)")
_BODY_SIGNAL = re.compile(r"(?i)(?<![a-z])(?:[hv]?eog|e[ck]g|emg)")


def table_of(name: str, grid: Grid, signals_in: str | None) -> Table:
    grid = grid if grid.is_array else _without_empty_columns(grid)
    notes, questions = list(grid.notes), list(grid.questions)
    n_rows, n_columns = grid.values.shape
    signals_in = signals_in or grid.signals_in or _orientation(grid)
    if signals_in is None:
        questions.append(
            f"{name} has {counted(n_rows, 'row')} and {counted(n_columns, 'column')}, so either "
            "may be the signals. Set signals_in to columns or rows."
        )
    if signals_in == "rows":
        grid = _transposed(grid)
        notes.append(f"Took each of the {n_rows:,} rows as a signal, and the columns as samples.")
    if grid.values.shape[1] > _MOST_COLUMNS:
        raise DataError(
            f"{name} would give {grid.values.shape[1]:,} signals, and at most {MAX_SIGNALS:,} "
            "can be fitted. Keep fewer, or check signals_in."
        )
    columns = [grid.words.get(index, column) for index, column in enumerate(grid.values.T)]
    given = grid.column_names or [""] * len(columns)
    word = "Row" if signals_in == "rows" else "Column"
    names = _unique([each or f"{word} {index + 1}" for index, each in enumerate(given)])
    first = min(set(range(len(columns))) - set(grid.words), default=0)
    roles = [role_of(given[i], column, i == first) for i, column in enumerate(columns)]
    units = grid.units or [""] * len(columns)
    table = Table(
        names=names, columns=columns, roles=roles, units=units, notes=notes, questions=questions
    )
    if grid.times is not None and len(grid.times) == len(grid.values):
        table.names, table.columns = _unique(["time", *names]), [grid.times, *columns]
        table.roles, table.units = [Role.time, *roles], ["", *units]
    _keep_enough_signals(table)
    _find_electrodes(table)
    _drop_event_rows(table)
    _find_rate(table, grid.sample_rate)
    return table


def _without_empty_columns(grid: Grid) -> Grid:
    """Margins and spacers. An empty column with a name is a lost signal, and is reported."""
    filled = np.array(~np.isnan(grid.values).all(axis=0))
    filled[list(grid.words)] = True
    if grid.column_names:
        filled |= np.array(grid.column_names) != ""
    else:  # without names, only the margins are known to be no signals and no samples
        filled = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    if filled.all():
        return grid
    kept = np.flatnonzero(filled)
    return replace(
        grid,
        values=grid.values[:, kept],
        words={int(np.searchsorted(kept, index)): text for index, text in grid.words.items()},
        column_names=grid.column_names and [grid.column_names[index] for index in kept],
        units=grid.units and [grid.units[index] for index in kept],
    )


def _orientation(grid: Grid) -> str | None:
    """There are many more samples than signals. Where the shape is near square, names decide."""
    n_rows, n_columns = grid.values.shape
    named = any(name and not is_number(name) for name in (grid.column_names or [])[1:])
    if n_columns > (10 if named else 2) * n_rows and n_columns > 30 * named:
        return "rows"
    return "columns" if n_rows > 2 * n_columns or (named and n_rows >= n_columns) else None


def _transposed(grid: Grid) -> Grid:
    names, values = grid.row_names, grid.values
    if grid.words:
        names = [cell.strip() for cell in grid.words[min(grid.words)]]
        values = np.delete(values, list(grid.words), axis=1)
    elif np.array_equal(values[:, 0] - values[0, 0], range(len(values))) and grid.column_names:
        values = values[:, 1:]  # the rows' numbers, as pandas and R write them
    return replace(grid, values=values.T, words={}, column_names=names, units=None)


def _unique(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in names:
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


def _keep_enough_signals(table: Table) -> None:
    """In a table of nothing but accelerometers, or of counts, those are the signals."""
    for role in (Role.auxiliary, Role.marker):
        if len(table.having(Role.signal)) < 2 <= len(table.having(role)):
            table.roles = [Role.signal if each == role else each for each in table.roles]


def _find_electrodes(table: Table) -> None:
    """Where most signals are electrodes, or all of a headset's are there, the table is EEG."""
    signals = table.having(Role.signal)
    electrodes = [index for index in signals if is_exg(table.names[index])]
    likely = [index for index in signals if _MAYBE_ELECTRODE.search(table.names[index])]
    if len(likely) >= 2 and not _are_numbered([table.names[index] for index in signals]):
        from data_loaders.eeg.channels import is_electrode

        electrodes += [index for index in likely if is_electrode(table.names[index])]
    others = [index for index in signals if index not in electrodes]
    others = [index for index in others if not _BODY_SIGNAL.search(table.names[index])]
    table.is_eeg = len(electrodes) >= 4 or len(electrodes) >= max(2, len(others))
    if table.is_eeg:
        for index in others:
            # Beside a few sites, "E12" or "Fp1-F7" is one more electrode. Band powers are not.
            if not re.fullmatch(r"(?i)[a-z]{1,3} ?\d*z?(?:-[a-z]{1,3}\d*)?", table.names[index]):
                table.roles[index] = Role.auxiliary


def _are_numbered(names: list[str]) -> bool:
    """C1, C2, C3 and C4 are sites, but far more often they are just columns 1 to 4."""
    letter = names[0][:1]
    return letter not in "Oo" and any(
        names == [f"{letter}{first + n}" for n in range(len(names))] for first in (0, 1)
    )


def _drop_event_rows(table: Table) -> None:
    """Some loggers give events and slower sensors rows of their own. Those are not gaps."""

    def filled(index: int) -> NDArray[np.bool_]:
        column = table.columns[index]
        return column != "" if column.dtype == object else ~np.isnan(column)

    if not (signals := table.having(Role.signal)):
        return
    is_sample = reduce(np.logical_or, map(filled, signals))
    is_event = np.zeros_like(is_sample)
    for rows in map(filled, table.having(Role.text, Role.auxiliary, Role.marker)):
        if not (rows & is_sample).any():
            is_event |= rows
    if is_event.any():
        table.columns = [column[~is_event] for column in table.columns]
        count = counted(int(is_event.sum()), "row")
        table.notes.append(f"Skipped {count} with only events or other sensors.")


def _find_rate(table: Table, stated: float | None) -> None:
    timings = [
        measured_rate(table.names[index], table.units[index], table.columns[index], table.is_eeg)
        for index in sorted(table.having(Role.time), key=lambda i: _coarseness(table.columns[i]))[
            :2
        ]
    ]
    measured = next((each for each in timings if each.sample_rate), timings[0] if timings else None)
    if stated:
        table.sample_rate = stated
        table.timing_notes = [f"Took the sample rate, {stated:g} Hz, as the file states it."]
        if measured and measured.sample_rate:
            table.timing_notes += measured.notes[1:]
            if abs(measured.sample_rate / stated - 1) > 0.05:
                table.rate_in_doubt = True
                table.timing_notes.append(
                    f"The time column suggests {measured.sample_rate:g} Hz instead: samples may "
                    "have been lost, or sample_rate needs setting."
                )
    elif measured:
        table.sample_rate, table.timing_notes = measured.sample_rate, measured.notes


def _coarseness(column: Array | Words) -> float:
    """The share of rows that repeat the time before: nearly all, in a column of dates."""
    return float(np.mean(column[1:1000] == column[:-1][:999])) if len(column) > 1 else 1.0
