"""Comparing costs from common starts, by the model: log cost = cell + start + noise."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Generic, TypeVar

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95
_SURE_TO_TRAIL = 0.99
Key = TypeVar("Key", bound=Hashable)


class Costs(Generic[Key]):
    """Each cell has the costs of the first so many starts, which are the same for all cells."""

    def __init__(self, costs: Mapping[Key, Sequence[float]]) -> None:
        self._logs = {key: np.log(values) for key, values in costs.items() if len(values)}
        # Where a setting never comes into play, cells repeat each other and add no evidence.
        distinct = list({row.tobytes(): row for row in self._logs.values()}.values())
        self._comparisons = max(1, len(distinct) - 1)
        effects, squares, self.freedom = [0.0], 0.0, 0
        for start in range(1, max(map(len, distinct), default=0)):
            rows = [row for row in distinct if len(row) > start]
            changes = np.array([row[start] - row[:start].mean() for row in rows])
            effects.append(float(changes.mean() + np.mean(effects)))
            squares += len(rows) * float(changes.var()) * start / (start + 1)
            self.freedom += len(rows) - 1
        self.variance = squares / self.freedom if self.freedom else None
        self._effects = np.array(effects) - np.mean(effects)

    def __contains__(self, key: Key) -> bool:
        return key in self._logs

    def level(self, key: Key) -> float:
        """The log of a cell's typical cost, allowing for the easy or hard starts that it lacks."""
        row = self._logs[key]
        return float(np.mean(row - self._effects[: len(row)]))

    def _error(self, first: Key, second: Key) -> float | None:
        """The standard error of the difference of two levels. None without a second start."""
        if self.variance is None:
            return None
        a, b = self._logs[first], self._logs[second]
        common = min(len(a), len(b))
        # A pair that is noisier than the rest answers for its own noise.
        own = np.var(a[:common] - b[:common], ddof=1) / common if common > 1 else 0.0
        return float(np.sqrt(max(own, self.variance * (1 / len(a) + 1 / len(b)))))

    def _reach(self, first: Key, second: Key, probability: float) -> float | None:
        error = self._error(first, second)
        return None if error is None else error * float(stdtrit(self.freedom, probability))

    def margin(self, first: Key, second: Key) -> float | None:
        """Half the width of that difference's interval: for all cells at once, by Bonferroni."""
        return self._reach(first, second, 1 - (1 - CONFIDENCE) / (2 * self._comparisons))

    def doubt(self, first: Key, second: Key) -> float | None:
        """How far one of these two could trail the other by luck."""
        return self._reach(first, second, _SURE_TO_TRAIL)
