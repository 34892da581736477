"""What a fit returns."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from picard_core.arrays import Array
from picard_core.densities import Densities
from picard_errors import UserError


class Status(StrEnum):
    """Why a fit ended."""

    converged = "converged"  # the gradient's largest entry, in float64, is under `tol`
    max_iter = "max_iter"
    timeout = "timeout"
    stalled = "stalled"  # no step makes progress any more
    stopped = "stopped"  # by the caller, or not ended yet
    diverged = "diverged"


class Diagnosis(StrEnum):
    """What a note says of some sources."""

    sub_gaussian = "sub_gaussian"
    skewed = "skewed"
    gaussian = "gaussian"


@dataclass(frozen=True, eq=False)
class Trace:
    """One entry for each iteration. Entry 0 is the start."""

    gradient_norm: Array
    loss: Array
    seconds: Array  # on the solver's own clock, which stops for monitoring and oracles
    passes: NDArray[np.int64]  # N x N x T matrix products so far, on the same clock
    step_length: Array
    tries: NDArray[np.int64]  # step lengths tried
    fallback: NDArray[np.bool_]  # the search failed, and the step followed the gradient
    memory_reset: NDArray[np.bool_]
    regularised: NDArray[np.int64]  # Hessian blocks lifted to `lambda_min`
    cg_iterations: NDArray[np.int64]
    # Of a preliminary fit, on a share of the samples or with fixed densities: its loss and
    # gradient are not those of the real one.
    provisional: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    adapted: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))  # densities

    def __post_init__(self) -> None:
        for name in ("provisional", "adapted"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self.loss), bool))


@dataclass(frozen=True, eq=False)
class Result:
    """Components, sorted by the variance that they explain, each with its largest weight positive.

    Attributes
    ----------
    unmixing : (components, signals)
        Acts on centred data, at the likelihood's own scale.
    mixing : (signals, components)
    mean : (signals,)
    notes
        Sentences on sources that may not be separated. Empty when nothing is suspect.
    densities
        Those that the solver learned, if it did.
    diagnoses
        A code for each of the notes.
    """

    unmixing: Array
    mixing: Array
    mean: Array
    status: Status
    trace: Trace
    notes: list[str] = field(default_factory=list)
    densities: Densities | None = None
    diagnoses: list[Diagnosis] = field(default_factory=list)

    @property
    def n_iter(self) -> int:
        return len(self.trace.loss) - 1

    def sources(self, matrix: ArrayLike) -> Array:
        """Unmix data of shape (signals, samples) into (components, samples)."""
        X = np.asarray(matrix)
        if X.ndim != 2 or len(X) != len(self.mean):
            raise UserError(
                f"The data have shape {X.shape}. Pass {len(self.mean)} signals x samples, "
                "as in the fit."
            )
        return np.asarray(self.unmixing @ (X - self.mean[:, None]))
