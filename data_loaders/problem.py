"""The matrix that ICA is given."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import signal_rank
from data_loaders.roles import Assignment
from data_loaders.wording import duration

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A dataset as ICA sees it. Each kind's subclass adds what is needed to go back again.

    Attributes
    ----------
    matrix : float64, (signals, samples)
    signal_names
    notes
        Everything that was guessed, dropped or changed, in plain words.
    roles
        What each column, channel and file was taken for.
    resolved
        The options that give this matrix, with every guess spelled out.
    cautions
        For a stored run: how its files read differently today, and what that costs it.
    true_sources : (sources, samples), where the truth is known
    true_mixing : (signals, sources), where the truth is known
    true_labels, true_names
        For each true source, if it has them: one of its kind's labels, and what it is in words.
    """

    kind: ClassVar[str]

    matrix: Array
    signal_names: list[str]
    notes: list[str] = field(default_factory=list)
    roles: list[Assignment] = field(default_factory=list)
    resolved: dict[str, Any] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    estimated_rank: int | None = None  # how many components the data hold, if that was estimated
    sample_rate: float | None = None
    true_sources: Array | None = None
    true_mixing: Array | None = None
    true_labels: list[str] = field(default_factory=list)
    true_names: list[str] = field(default_factory=list)

    @cached_property
    def spectrum(self) -> signal_rank.Spectrum:
        return signal_rank.spectrum(self.matrix)

    @property
    def rank(self) -> int:
        return self.spectrum.rank

    @property
    def eigenvalues(self) -> Array:
        """Descending, with the dimensions that are dropped. The first `rank` of them are kept."""
        return self.spectrum.eigenvalues

    def summary(self) -> str:
        n_signals, n_samples = self.matrix.shape
        length = f", {duration(n_samples, self.sample_rate)}" if self.sample_rate else ""
        return f"{n_signals} signals x {n_samples:,} samples{length}, rank {self.rank}"
