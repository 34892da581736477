"""The relative Hessian of the likelihood, and its block-diagonal approximations H1 and H2."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from picard_core.arrays import Array


class Preconditioner(Protocol):
    @property
    def n_regularised(self) -> int: ...

    def solve(self, G: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class BlockHessian:
    """The operator M -> a * M + M.T.

    Entries (i, j) and (j, i) share the block [[a_ij, 1], [1, a_ji]]. Entry (i, i) stands alone,
    with the value a_ii + 1, which is never below 1.
    """

    a: Array
    n_regularised: int = 0

    def __matmul__(self, M: Array) -> Array:
        return self.a * M + M.T

    def smallest_eigenvalues(self) -> Array:
        """(N, N), symmetric: the smallest eigenvalue of each block."""
        a = self.a
        eigenvalues = (a + a.T - np.sqrt((a - a.T) ** 2 + 4)) / 2
        np.fill_diagonal(eigenvalues, a.diagonal() + 1)
        return eigenvalues

    def regularised(self, lambda_min: float) -> "BlockHessian":
        """Algorithm 1: shift each pair's block so that no eigenvalue is below `lambda_min`."""
        shift = np.maximum(lambda_min - self.smallest_eigenvalues(), 0)
        np.fill_diagonal(shift, 0)
        return BlockHessian(self.a + shift, int(np.count_nonzero(shift)) // 2)

    def solve(self, G: Array) -> Array:
        a = self.a
        determinant = a * a.T - 1
        np.fill_diagonal(determinant, 1)
        solution = (a.T * G - G.T) / determinant
        np.fill_diagonal(solution, G.diagonal() / (a.diagonal() + 1))
        return solution

    def dense(self) -> Array:
        identity = np.eye(len(self.a))
        return _with_determinant_term(self.a[:, :, None] * identity)


def exact_hessian(Y: Array) -> Array:
    """The (N, N, N, N) Hessian at the sources `Y`. It costs N products: for small N only."""
    psi_prime = (1 - np.tanh(Y / 2) ** 2) / 2
    h = np.stack([(row * Y) @ Y.T for row in psi_prime]) / Y.shape[1]
    return _with_determinant_term(h)


def _with_determinant_term(h: Array) -> Array:
    identity = np.eye(len(h))
    H: Array = np.einsum("il,jk->ijkl", identity, identity) + np.einsum("ik,ijl->ijkl", identity, h)
    return H
