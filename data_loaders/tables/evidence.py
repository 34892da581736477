"""What can be seen in a column of numbers, alone and among the others."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from data_loaders.dataset import Array
from data_loaders.tables.vocabulary import Name

FEWEST = 8  # values, below which an order may be chance
_NUMBER = r"(?i)-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?(?: ?(?:nm|cm-1|hz|ppm))?"


@dataclass(eq=False)
class Column:
    """One column of numbers, and what can be seen in it alone."""

    name: Name
    cells: Array
    spelled: Sequence[str] = ()  # its first cells, as the file has them

    @cached_property
    def values(self) -> Array:
        known = np.isfinite(self.cells)
        return self.cells if known.all() else self.cells[known]

    @cached_property
    def is_whole(self) -> bool:
        return bool(np.all(self.values == np.round(self.values)))

    @cached_property
    def n_distinct(self) -> int:
        return len(np.unique(self.values))

    @cached_property
    def shares(self) -> tuple[float, float]:
        """Of the steps that rise, and of those that fall."""
        steps = self.steps()
        return float(np.mean(steps > 0)), float(np.mean(steps < 0))

    @property
    def is_ordered(self) -> bool:
        """It goes one way, apart from a few restarts."""
        return min(self.shares) < 0.1 and 9 * min(self.shares) <= max(self.shares)

    @property
    def is_monotonic(self) -> bool:
        return len(self.values) >= FEWEST and max(self.shares) == 1

    @property
    def is_padded(self) -> bool:
        return self.is_whole and any(re.fullmatch(r"0\d+", cell) for cell in self.spelled)

    @cached_property
    def follows_its_past(self) -> bool:
        past, present = self.values[:-1], self.values[1:]
        varies = len(past) >= FEWEST and np.ptp(past) > 0 and np.ptp(present) > 0
        return bool(varies and np.corrcoef(past, present)[0, 1] > 0.5)

    @property
    def wanders(self) -> bool:
        """Smoothly up and down, as a sensor's readings do and identifiers do not."""
        return len(self.values) >= 50 and min(self.shares) > 0.2 and self.follows_its_past

    def steps(self) -> Array:
        return np.diff(self.values) if len(self.values) > 1 else np.zeros(1)

    def has_codes(self, most: int) -> bool:
        return self.is_whole and self.n_distinct <= most


class Company:
    """The table's columns of numbers. What most of them do marks none of them out."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = [column for column in columns if len(column.values)]
        self.families = Counter(column.name.family for column in self.columns)
        self.n_whole = sum(column.is_whole for column in self.columns)
        self.n_padded = sum(column.is_padded for column in self.columns)
        self.n_monotonic = sum(column.is_monotonic for column in self.columns)

    def is_most(self, count: int) -> bool:
        """Whether most of the other columns share something that `count` have, this one too."""
        return 2 * (count - 1) > len(self.columns) - 1

    def leads(self, column: Column) -> bool:
        return column is self.columns[0]

    def closes(self, column: Column) -> bool:
        return column is self.columns[-1]

    def others(self, column: Column) -> list[Column]:
        return [each for each in self.columns if each is not column]

    def has_siblings(self, column: Column) -> bool:
        return bool(column.name.text) and self.families[column.name.family] >= 3

    @cached_property
    def _places(self) -> set[str]:
        """Headings that are numbers, as wavelengths are, unless they only count the columns."""
        found = {c.name.text for c in self.columns if re.fullmatch(_NUMBER, c.name.text)}
        are_counted = all(text.isdigit() for text in found) and bool(found & {"0", "1"})
        return set() if are_counted or len(found) < FEWEST else found

    def is_on_an_axis(self, column: Column) -> bool:
        return column.name.text in self._places

    @cached_property
    def repeats_values(self) -> bool:
        return bool(np.median([c.n_distinct / len(c.values) for c in self.columns]) < 0.8)
