"""A table whose columns are known. Simulations make these too, so this needs no pandas."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders.dataset import Array
from data_loaders.roles import Assignment, Role
from data_loaders.tables.grid import CellGrid, Words
from data_loaders.wording import listed, moment


@dataclass(frozen=True)
class TableOrigin:
    """Where a table lies in its file's grid, so that the file can be written again."""

    grid: CellGrid
    is_turned: bool  # the table's columns are the grid's rows
    samples: NDArray[np.intp]  # the grid's row, or column if turned, of each of the table's rows
    n_added: int = 0  # the table's first columns, which the file keeps apart from the grid


@dataclass(kw_only=True)
class Table:
    """Every column of the input, in its order, whether or not it is a signal.

    Where the file's rows are the signals, they are the columns here.
    """

    names: list[str]
    columns: list[Array | Words]
    roles: list[Role]
    units: list[str]
    origin: TableOrigin
    guesses: list[Assignment] = field(default_factory=list)  # for these and what lies beside them
    sample_rate: float | None = None
    pauses: list[int] = field(default_factory=list)  # the rows before which the clock leaps
    is_eeg: bool = False
    kind_evidence: str = ""
    resolved: dict[str, Any] = field(default_factory=dict)  # options that spell out the guesses
    notes: list[str] = field(default_factory=list)
    timing_notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

    def having(self, *roles: Role) -> list[int]:
        return [index for index, role in enumerate(self.roles) if role in roles]

    def numeric(self) -> list[int]:
        return [
            index
            for index, column in enumerate(self.columns)
            if column.dtype != object and not np.isnan(column).all()
        ]


def describe_pauses(table: Table, sample_rate: float | None) -> list[str]:
    times = listed([moment(row, sample_rate) for row in table.pauses], 4)
    return [f"The time stamps leap at {times}, so each part is filtered by itself."] * bool(times)


def role_notes(assignments: list[Assignment]) -> list[str]:
    """Sentences on what is set aside, and on what the values cannot settle."""
    groups: dict[Role, list[str]] = {}
    for each in assignments:
        if each.role != Role.signal:
            groups.setdefault(each.role, []).append(each.name)
    parts = [f"{listed(names, 5)} ({role})" for role, names in groups.items()]
    notes = [f"Set aside {'; '.join(parts)}."] if parts else []
    if doubts := [each for each in assignments if each.in_doubt]:
        told = [
            f"{each.name} is {'fitted' if each.role == Role.signal else 'set aside'} "
            f"({each.evidence})"
            for each in doubts
        ]
        notes.append(
            f"The values leave it in doubt, so please check: {listed(told, 4)}. Set `roles` to "
            "overrule that."
        )
    return notes
