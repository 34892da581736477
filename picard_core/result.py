"""What a fit returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from textwrap import shorten

import numpy as np
from numpy.typing import ArrayLike, NDArray

from picard_core.arrays import Array
from picard_core.densities import Densities
from picard_errors import UserError


class Status(StrEnum):
    """Why a fit ended. Each member equals its name as a string.

    Attributes
    ----------
    converged
        The relative gradient's largest entry, in float64, is under `tol`.
    max_iter, timeout
        The budget of iterations, or of seconds, ran out.
    stalled
        No step makes progress any more.
    stopped
        The caller stopped the fit, or it has not ended yet.
    diverged
        The iterations ran away, and the result is of no use.

    Examples
    --------
    >>> import numpy as np
    >>> from picard_core import Status, fit
    >>> X = np.random.default_rng(0).laplace(size=(3, 2000))
    >>> fit(X).status is Status.converged
    True
    >>> fit(X, max_iter=1).status == "max_iter"
    True
    """

    converged = "converged"
    max_iter = "max_iter"
    timeout = "timeout"
    stalled = "stalled"
    stopped = "stopped"
    diverged = "diverged"


class Diagnosis(StrEnum):
    """What a note says of some sources."""

    sub_gaussian = "sub_gaussian"
    skewed = "skewed"
    gaussian = "gaussian"
    coloured_gaussian = "coloured_gaussian"  # but with different spectra
    no_time_structure = "no_time_structure"


@dataclass(frozen=True, eq=False)
class Trace:
    """The course of a fit. Each array has an entry for each iteration, and entry 0 is the start.

    Attributes
    ----------
    gradient_norm : ndarray of float
        The relative gradient's largest entry, in absolute value.
    loss : ndarray of float
        The solver's own criterion.
    seconds : ndarray of float
        So far, on the solver's own clock, which stops for monitoring and oracles.
    passes : ndarray of int
        N x N x T matrix products so far, on the same clock.
    step_length : ndarray of float
    tries : ndarray of int
        How many step lengths were tried.
    fallback : ndarray of bool
        The line search failed, and the step followed the gradient.
    memory_reset : ndarray of bool
        L-BFGS dropped its memory.
    regularised : ndarray of int
        How many of the Hessian's blocks were lifted to `lambda_min`.
    cg_iterations : ndarray of int
        Of the conjugate gradient, in the solvers that use one.
    provisional : ndarray of bool
        The entry is of a preliminary fit, on a share of the samples or with fixed densities. Its
        loss and gradient are not those of the real one.
    adapted : ndarray of bool
        The entry is of a fit with learned densities.

    Examples
    --------
    >>> import numpy as np
    >>> import picard_core
    >>> result = picard_core.fit(np.random.default_rng(0).laplace(size=(3, 2000)))
    >>> len(result.trace.loss) == result.n_iter + 1
    True
    >>> print(result.trace.gradient_norm[-1] < 1e-7)
    True
    """

    gradient_norm: Array
    loss: Array
    seconds: Array
    passes: NDArray[np.int64]
    step_length: Array
    tries: NDArray[np.int64]
    fallback: NDArray[np.bool_]
    memory_reset: NDArray[np.bool_]
    regularised: NDArray[np.int64]
    cg_iterations: NDArray[np.int64]
    provisional: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    adapted: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))

    def __post_init__(self) -> None:
        for name in ("provisional", "adapted"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self.loss), bool))

    def __repr__(self) -> str:
        if not len(self.loss):
            return "<Trace | empty>"
        return (
            f"<Trace | {len(self.loss) - 1} iterations in {self.seconds[-1]:.3g} s, "
            f"loss {self.loss[-1]:.6g}, gradient norm {self.gradient_norm[-1]:.1e}>"
        )


@dataclass(frozen=True, eq=False)
class Result:
    """Components, sorted by the variance that they explain, each with its largest weight positive.

    Attributes
    ----------
    unmixing : ndarray, shape (n_components, n_signals)
        Acts on centred data, at the likelihood's own scale.
    mixing : ndarray, shape (n_signals, n_components)
        Each column is a component's pattern over the signals.
    mean : ndarray, shape (n_signals,)
    status : Status
        Why the fit ended. Failing to converge raises nothing.
    n_iter : int
    trace : Trace
    notes : list of str
        Sentences on sources that may not be separated. Empty when nothing is suspect.
    densities : Densities or None
        Those that the solver learned, if it did: see `densities.log_density(index, y)`.
    diagnoses : list of Diagnosis
        A code for each of the notes.

    Examples
    --------
    >>> import numpy as np
    >>> import picard_core
    >>> X = np.random.default_rng(0).laplace(size=(3, 2000))
    >>> result = picard_core.fit(X)
    >>> np.allclose(result.mixing @ result.sources(X) + result.mean[:, None], X)
    True
    """

    unmixing: Array
    mixing: Array
    mean: Array
    status: Status
    trace: Trace
    notes: list[str] = field(default_factory=list)
    densities: Densities | None = None
    diagnoses: list[Diagnosis] = field(default_factory=list)

    def __repr__(self) -> str:
        n_components, n_signals = self.unmixing.shape
        head = f"<Result | {n_components} components of {n_signals} signals, {self.status}"
        notes = [shorten(f"note: {note}", 96) for note in self.notes[:3]]
        return "\n  ".join([head, f"trace: {self.trace!r}", *notes]) + ">"

    @property
    def n_iter(self) -> int:
        """The number of iterations."""
        return len(self.trace.loss) - 1

    def sources(self, matrix: ArrayLike) -> Array:
        """Unmix data: those that were fitted, or others from the same signals.

        Parameters
        ----------
        matrix : array-like, shape (n_signals, n_samples)

        Returns
        -------
        ndarray, shape (n_components, n_samples)

        Examples
        --------
        >>> import numpy as np
        >>> import picard_core
        >>> X = np.random.default_rng(0).laplace(size=(3, 2000))
        >>> picard_core.fit(X, n_components=2).sources(X[:, :100]).shape
        (2, 100)
        """
        X = np.asarray(matrix)
        if X.ndim != 2 or len(X) != len(self.mean):
            raise UserError(
                f"The data have shape {X.shape}. Pass {len(self.mean)} signals x samples, "
                "as in the fit."
            )
        return np.asarray(self.unmixing @ (X - self.mean[:, None]))
