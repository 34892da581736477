"""A table of signals."""

from dataclasses import dataclass
from typing import Any

from data_loaders.dataset import Array, Dataset, Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class TableProblem(Problem):
    kind = "table"


@dataclass(eq=False, kw_only=True)
class TableDataset(Dataset):
    kind = "table"

    signals: Array
    signal_names: list[str]
    sample_rate: float | None = None
    true_sources: Array | None = None
    true_mixing: Array | None = None

    def _prepare(self, options: Any) -> Problem:
        return TableProblem(
            matrix=self.signals.copy(),
            signal_names=self.signal_names,
            sample_rate=self.sample_rate,
            true_sources=self.true_sources,
            true_mixing=self.true_mixing,
        )
