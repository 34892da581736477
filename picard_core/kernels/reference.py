"""The paper's kernel: whole arrays, float64, numexpr. Tests hold the tuned kernels to it."""

from collections.abc import Callable
from copy import copy
from typing import Any, Self

import numexpr
import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.kernels.base import DEGREE, Depth, Moments, Outline, Precision
from picard_core.kernels.reference_tiles import ReferenceTiles
from picard_core.kernels.tiling import Tiling
from picard_core.segments import Boundaries, segment_edges
from picard_core.whitening import Whitening


class ReferenceKernel:
    fastest_precision: Precision = np.float64

    def __init__(
        self, data: NDArray[Any], whitening: Whitening, boundaries: Boundaries = ()
    ) -> None:
        self.X = whitening.apply(data)
        self.n_components, self.n_samples = self.X.shape
        self.edges = segment_edges(boundaries, self.n_samples)

    def read(self, span: slice) -> Array:
        return self.X[:, span]

    def tiles(self) -> ReferenceTiles:
        return ReferenceTiles(self.X, Tiling.of(self.read, self.n_components, self.edges))

    def moments(self, W: Array, a: float, depth: Depth, precision: Precision) -> Moments:
        Y, T = W @ self.X, self.n_samples
        names = {"Y": Y, "a": a}
        work = numexpr.evaluate("abs(Y) + log((1 + exp(-2 * a * abs(Y))) / 2) / a", names)
        phi = work.mean(axis=1)
        psi_y = h_ij = np.zeros_like(W)
        h_i = h_ii = np.zeros(len(W))
        if depth >= Depth.GRADIENT:
            psi = numexpr.evaluate("tanh(a * Y)", names, out=work)
            psi_y = psi @ Y.T / T
            psi_prime = numexpr.evaluate("a * (1 - psi**2)", {"a": a, "psi": psi}, out=work)
            Y_squared = np.square(Y, out=Y)
            h_i, h_ii = psi_prime.mean(axis=1), np.vecdot(psi_prime, Y_squared) / T
            if depth >= Depth.H2:
                h_ij = psi_prime @ Y_squared.T / T
        return Moments(depth, phi, psi_y, h_i, h_ii, h_ij)

    def outline(self, W: Array, a: float, precision: Precision) -> Outline:
        Z = a * W @ self.X
        U = Z / np.hypot(1, Z)
        powers = np.stack([np.mean(U**k, axis=1) for k in range(1, DEGREE + 1)], axis=1)
        return Outline(powers, np.log1p(Z**2).mean(axis=1), np.abs(Z).mean(axis=1) / a)

    def score_moments(
        self, W: Array, a: float, A: Array, B: Array, depth: Depth, precision: Precision
    ) -> Moments:
        Y, T = W @ self.X, self.n_samples
        length = np.hypot(1, a * Y)
        U = a * Y / length
        psi = a / length * polyval(U, A.T[:, :, None], tensor=False)
        psi_prime = (a / length) ** 2 * polyval(U, B.T[:, :, None], tensor=False)
        h_ij = psi_prime @ (Y**2).T / T
        h_i = psi_prime.mean(axis=1)
        return Moments(depth, np.zeros(len(W)), psi @ Y.T / T, h_i, h_ij.diagonal(), h_ij)

    def subset(self, indices: NDArray[np.intp]) -> Self:
        part = copy(self)
        part.X, part.n_samples = self.X[:, indices], len(indices)
        part.edges = segment_edges("all", len(indices))
        return part

    def curvature(self, W: Array, a: float) -> Callable[[Array], Array]:
        Y = W @ self.X
        psi_prime = numexpr.evaluate("a * (1 - tanh(a * Y)**2)", {"Y": Y, "a": a})
        return lambda M: (psi_prime * (M @ Y)) @ Y.T / self.n_samples

    def samples(self, indices: NDArray[np.intp]) -> Array:
        return self.X[:, indices]
