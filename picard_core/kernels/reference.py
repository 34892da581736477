"""The paper's kernel: whole arrays, float64, numexpr. Tests hold the tuned kernels to it."""

from collections.abc import Callable
from typing import Any

import numexpr
import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.kernels.base import Depth, Moments
from picard_core.whitening import Whitening


class ReferenceKernel:
    fastest_precision: type[np.floating[Any]] = np.float64

    def __init__(self, data: NDArray[Any], whitening: Whitening) -> None:
        self.X = whitening.apply(data)
        self.n_components, self.n_samples = self.X.shape

    def moments(
        self, W: Array, a: float, depth: Depth, precision: type[np.floating[Any]]
    ) -> Moments:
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

    def curvature(self, W: Array, a: float) -> Callable[[Array], Array]:
        Y = W @ self.X
        psi_prime = numexpr.evaluate("a * (1 - tanh(a * Y)**2)", {"Y": Y, "a": a})
        return lambda M: (psi_prime * (M @ Y)) @ Y.T / self.n_samples

    def samples(self, indices: NDArray[np.intp]) -> Array:
        return self.X[:, indices]
