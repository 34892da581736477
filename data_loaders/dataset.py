"""What every kind of data has in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import signal_rank
from data_loaders import checks, limits
from data_loaders.errors import DataError as DataError
from data_loaders.options import Options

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
    true_sources : (sources, samples), where the truth is known
    true_mixing : (signals, sources), where the truth is known
    """

    kind: ClassVar[str]

    matrix: Array
    signal_names: list[str]
    notes: list[str] = field(default_factory=list)
    sample_rate: float | None = None
    true_sources: Array | None = None
    true_mixing: Array | None = None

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
        duration = ""
        if self.sample_rate:
            seconds = n_samples / self.sample_rate
            duration = f", {seconds:,.0f} s" if seconds >= 1000 else f", {seconds:.4g} s"
        return f"{n_signals} signals x {n_samples:,} samples{duration}, rank {self.rank}"


@dataclass(eq=False, kw_only=True)
class Dataset(ABC):
    """Data as they were read. `prepare` never changes them."""

    kind: ClassVar[str]
    options: ClassVar[type[Options]] = Options

    name: str
    notes: list[str] = field(default_factory=list)
    files: tuple[Path, ...] = ()  # every file that was read, companions too

    def prepare(self, **options: Any) -> Problem:
        """Make the matrix for ICA. The defaults suit the kind; `docs/formats.md` leads to them."""
        checked = self.options.checked(options, self.choices())
        try:
            problem = self._prepare(checked)
        except (ValueError, MemoryError):
            raise
        except Exception as error:  # some damage shows only now, and libraries raise anything
            raise DataError(
                f"{self.name} cannot be prepared ({error}). Try other options, or export it again."
            ) from error
        limits.check_signals(self.name, len(problem.matrix), "Choose fewer of them.")
        problem = replace(problem, notes=[*self.notes, *problem.notes])
        problem.notes.extend(checks.findings(problem, self.name))
        return problem

    def choices(self) -> Mapping[str, Sequence[str]]:
        """The allowed values of options that depend on the data, such as channel names."""
        return {}

    @abstractmethod
    def _prepare(self, options: Any) -> Problem: ...
