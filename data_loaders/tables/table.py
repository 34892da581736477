"""A table whose columns are known. Simulations make these too, so this needs no pandas."""

from dataclasses import dataclass, field
from enum import StrEnum

from data_loaders.dataset import Array
from data_loaders.tables.grid import Words
from data_loaders.wording import listed


class Role(StrEnum):
    signal = "signal"
    time = "time"
    counter = "an index"
    marker = "markers"
    auxiliary = "auxiliary"
    text = "text"
    empty = "empty"


@dataclass(kw_only=True)
class Table:
    """Every column of the input, in its order, whether or not it is a signal."""

    names: list[str]
    columns: list[Array | Words]
    roles: list[Role]
    units: list[str]
    sample_rate: float | None = None
    rate_in_doubt: bool = False
    is_eeg: bool = False
    notes: list[str] = field(default_factory=list)
    timing_notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

    def having(self, *roles: Role) -> list[int]:
        return [index for index, role in enumerate(self.roles) if role in roles]

    def numeric(self) -> list[int]:
        return [
            index
            for index, column in enumerate(self.columns)
            if column.dtype != object and self.roles[index] != Role.empty
        ]

    def set_aside(self, used: list[int]) -> list[str]:
        """A sentence on the columns that are not `used`, by role."""
        groups: dict[str, list[str]] = {}
        for index in sorted(set(range(len(self.names))) - set(used)):
            role = "not chosen" if self.roles[index] == Role.signal else self.roles[index]
            groups.setdefault(role, []).append(self.names[index])
        parts = [f"{listed(names, 5)} ({role})" for role, names in groups.items()]
        return [f"Set aside {'; '.join(parts)}."] if parts else []
