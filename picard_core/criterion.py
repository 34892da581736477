"""What is minimised: the N x N algebra that turns a kernel's averages into loss and gradient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.densities import Densities
from picard_core.hessian import BlockHessian, Preconditioner
from picard_core.kernels.base import Depth, Kernel, Moments, Precision


@dataclass(frozen=True, eq=False)
class Point:
    """An unmixing matrix for the whitened data, and what is known there."""

    W: Array
    loss: float
    G: Array
    signs: Array  # +1 for a source taken as super-Gaussian, -1 as sub-Gaussian
    moments: Moments
    rounding: float  # losses closer than this cannot be told apart

    @cached_property
    def gradient_norm(self) -> float:
        return float(np.abs(self.G).max())


class Criterion:
    """The paper's likelihood, with the density 2 log cosh(y/2). Other criteria override parts.

    The data are white, so the sources' covariance is W W^T and costs no pass.
    """

    name = "Infomax likelihood"
    a = 0.5  # the score is tanh(a y)
    uses_time = False  # it reads the samples' order, and has no density of one sample
    setup_products = 0.0  # what `prepared` cost

    def prepared(self, kernel: Kernel) -> "Criterion":
        """For one fit, and on its clock: a criterion that holds what it needs of these data.

        The kernel has them in time order, through `read`, with their boundaries in `edges`.
        """
        return self

    def products(self, depth: Depth) -> float:
        """What `measure` costs."""
        return depth

    def measure(
        self, kernel: Kernel, W: Array, depth: Depth, precision: Precision, near: Moments | None
    ) -> Moments:
        """`near` is the latest measurement, for a criterion that solves for something."""
        return kernel.moments(W, self.a, depth, precision)

    def roughness(self, W: Array, moments: Moments) -> tuple[float, float]:
        """How many times more rounding disturbs the loss, and the gradient, than the paper's."""
        return 1.0, 1.0

    def densities(self, moments: Moments) -> Densities | None:
        """Those that were learned, if any were."""
        return None

    def stability(self, point: Point) -> Array | None:
        """Negative for a source that its density does not suit. None if they always suit."""
        return point.signs * peakedness(point.W, point.moments)

    def alike_in_time(self, point: Point) -> NDArray[np.bool_]:
        """For a criterion that uses time: the sources that it cannot tell from some other."""
        return np.zeros(len(point.W), bool)

    def signs(self, W: Array, moments: Moments) -> Array:
        return np.ones(len(W))

    def loss(self, W: Array, moments: Moments, signs: Array) -> float:
        return float(signs @ moments.phi - np.linalg.slogdet(W)[1])

    def gradient(self, W: Array, moments: Moments, signs: Array) -> Array:
        return moments.psi_y - np.eye(len(W))

    def move(self, W: Array, step: Array) -> Array:
        return W + step @ W

    def preconditioner(self, point: Point, lambda_min: float) -> Preconditioner:
        return approximate_hessian(point).regularised(lambda_min)

    def log_density(self, y: Array, sign: float) -> Array:
        """The model of one source, up to a constant. `sign` is as in `Point.signs`."""
        return -np.logaddexp(self.a * y, -self.a * y) / self.a


def peakedness(W: Array, moments: Moments) -> Array:
    """E[psi'(y)] E[y^2] - E[psi(y) y]: positive for a super-Gaussian source, 0 for a Gaussian."""
    return moments.h_i * np.vecdot(W, W) - moments.psi_y.diagonal()


def approximate_hessian(point: Point) -> BlockHessian:
    """H2 if the point was evaluated deep enough for it, and otherwise H1."""
    moments = point.moments
    if moments.depth == Depth.H2:
        return BlockHessian(moments.h_ij)
    a = np.outer(moments.h_i, np.vecdot(point.W, point.W))
    np.fill_diagonal(a, moments.h_ii)
    return BlockHessian(a)


LIKELIHOOD = Criterion()
