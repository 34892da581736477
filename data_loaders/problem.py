"""The matrix that ICA is given."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import signal_rank
from data_loaders.arrays.boundaries import Boundaries, find_boundaries
from data_loaders.roles import Assignment
from data_loaders.wording import duration

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A dataset as ICA sees it. Each kind's subclass adds what is needed to go back again.

    Attributes
    ----------
    matrix : float64, (signals, samples)
    kind : str
        That of its dataset.
    signal_names : list of str
    sample_rate : float or None
        In Hz.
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

    Examples
    --------
    >>> from data_loaders import load_builtin
    >>> problem = load_builtin("experiment-b").prepare()
    >>> problem.matrix.shape
    (15, 10000)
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

    def __init_subclass__(cls) -> None:
        # `dataclass` would write a repr of every array, unless the class has one of its own.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        n_signals, n_samples = self.matrix.shape
        return f"<Problem | {self.kind}: {n_signals} signals x {n_samples:,} samples>"

    @cached_property
    def spectrum(self) -> signal_rank.Spectrum:
        """The principal components of the matrix, and its mean.

        Returns
        -------
        signal_rank.Spectrum

        Examples
        --------
        >>> from data_loaders import load_builtin
        >>> load_builtin("experiment-b").prepare().spectrum.mean.shape
        (15,)
        """
        return signal_rank.spectrum(self.matrix)

    @property
    def rank(self) -> int:
        """How many dimensions the signals span, and so the most components that ICA can find.

        Returns
        -------
        int

        Examples
        --------
        >>> from data_loaders import load_builtin
        >>> load_builtin("simulated-eeg").prepare(reference="average").rank
        31
        """
        return self.spectrum.rank

    @property
    def eigenvalues(self) -> Array:
        """The principal components' variances, in descending order. The first `rank` are kept.

        Returns
        -------
        ndarray, (signals,)

        Examples
        --------
        >>> from data_loaders import load_builtin
        >>> load_builtin("experiment-b").prepare().eigenvalues.shape
        (15,)
        """
        return self.spectrum.eigenvalues

    @property
    def boundaries(self) -> Boundaries:
        """The matrix's columns at which time jumps, for `picard_core.fit`.

        Each run and epoch starts at one, and so does what follows a gap or a span left out.

        Returns
        -------
        tuple of int, or "all"
            "all" for samples that have no time order: voxels and patches.

        Examples
        --------
        >>> from data_loaders import load_builtin
        >>> load_builtin("simulated-eeg").prepare().boundaries
        ()
        """
        problem: Any = self
        if self.kind in ("fmri", "images"):
            return "all"
        if hasattr(problem, "kept"):
            return find_boundaries(np.flatnonzero(problem.kept), problem.filtered.joins)
        if hasattr(problem, "fitted_rows"):
            return find_boundaries(np.flatnonzero(problem.fitted_rows), problem.table.pauses)
        return ()

    def summary(self) -> str:
        """The size, duration and rank, in a line.

        Returns
        -------
        str

        Examples
        --------
        >>> from data_loaders import load_builtin
        >>> load_builtin("experiment-b").prepare().summary()
        '15 signals x 10,000 samples, rank 15'
        """
        n_signals, n_samples = self.matrix.shape
        length = f", {duration(n_samples, self.sample_rate)}" if self.sample_rate else ""
        return f"{n_signals} signals x {n_samples:,} samples{length}, rank {self.rank}"
