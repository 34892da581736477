"""What a kernel computes: every average over the samples that any solver needs.

A kernel knows two families of densities. The fixed one is phi(y) = log cosh(a y) / a, with the
score psi(y) = tanh(a y); the paper's is a = 1/2. The learned one is made of polynomials in
u = a y / sqrt(1 + (a y)^2). Everything else is N x N algebra, done by a criterion.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array

if TYPE_CHECKING:
    from picard_core.kernels.tiling import Tiles

Precision = type[np.floating[Any]]
DEGREE = 8  # of the learned densities


class Depth(IntEnum):
    """How much a pass computes. The value is its cost in N x N x T matrix products."""

    LOSS = 1
    GRADIENT = 2  # H1's terms come with it, for no further product
    H2 = 3


@dataclass(frozen=True, eq=False)
class Moments:
    """Averages at Y = W X. Those beyond the pass's depth are not meaningful."""

    depth: Depth
    phi: Array  # E[phi(y_i)]
    psi_y: Array  # E[psi(y_i) y_j]
    h_i: Array  # E[psi'(y_i)]
    h_ii: Array  # E[psi'(y_i) y_i^2]
    h_ij: Array  # E[psi'(y_i) y_j^2]


@dataclass(frozen=True, eq=False)
class Outline:
    """All that a learned density needs to know of its source. It costs one product."""

    powers: Array  # E[u_i^k], for k from 1 to DEGREE
    log_length: Array  # E[log(1 + (a y_i)^2)]
    magnitude: Array  # E[|y_i|]


class Kernel(Protocol):
    """Holds the whitened data X. Solvers of one race share it."""

    n_components: int
    n_samples: int
    fastest_precision: Precision
    edges: NDArray[np.intp]  # from 0 to n_samples. Time runs on from each to just before the next

    def read(self, span: slice) -> NDArray[Any]:
        """Consecutive columns of X, in the fastest precision, and not to be changed."""
        ...

    def tiles(self) -> "Tiles":
        """The covariances of the time-frequency plane. Each fit makes its own, on its clock."""
        ...

    def moments(self, W: Array, a: float, depth: Depth, precision: Precision) -> Moments: ...

    def outline(self, W: Array, a: float, precision: Precision) -> Outline: ...

    def score_moments(
        self, W: Array, a: float, A: Array, B: Array, depth: Depth, precision: Precision
    ) -> Moments:
        """All but phi, for psi = a sqrt(1 - u^2) A(u) and psi' = a^2 (1 - u^2) B(u).

        `A` and `B` hold a row of coefficients for each source, lowest power first.
        """
        ...

    def subset(self, indices: NDArray[np.intp]) -> "Kernel":
        """A kernel on some columns of X, in rising order. They have no time order."""
        ...

    def curvature(self, W: Array, a: float) -> Callable[[Array], Array]:
        """The map M -> E[psi'(y_i) (M y)_i y_j]. One product to set up, and two for each call."""
        ...

    def samples(self, indices: NDArray[np.intp]) -> Array:
        """Some columns of X."""
        ...
