"""Truncated Newton: preconditioned conjugate gradient on Hessian-free products."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from picard_core.arrays import Array, inner
from picard_core.criterion import Point, approximate_hessian
from picard_core.hessian import BlockHessian
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.settings import setting
from picard_core.solvers.base import Solver, Steps
from picard_core.solvers.descent import Direction, Memory, descend
from picard_core.solvers.quasi_newton import NewtonSettings

Operator = Callable[[Array], Array]


@dataclass(frozen=True)
class TruncatedNewtonSettings(NewtonSettings):
    cg_tol: float = setting(
        0.01, 1e-6, 0.9, "Conjugate gradient stops at this share of its first residual.", log=True
    )
    cg_max_iter: int = setting(100, 1, 10_000, "The most conjugate-gradient iterations in a step.")


def smallest_eigenpair(
    H: Operator, approximation: BlockHessian, guess: Array
) -> tuple[float, Array]:
    """By LOBPCG. The value is never too low, and conjugate gradient copes if it is too high."""
    from scipy.sparse.linalg import lobpcg  # slow to import, and only this solver needs it

    def on_columns(operator: Operator) -> Operator:
        return lambda V: np.column_stack([operator(v.reshape(guess.shape)).ravel() for v in V.T])

    # Shifted as a whole, the approximation keeps its order of eigenvalues and guides the search.
    lowest = approximation.smallest_eigenvalues().min()
    guide = BlockHessian(approximation.a + max(0.0, -lowest) + 0.05)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # "not converged"
        values, vectors = lobpcg(
            on_columns(H),
            guess.reshape(-1, 1).copy(),
            M=on_columns(guide.solve),
            largest=False,
            tol=2e-3,
            maxiter=25,
        )[:2]
    return float(values[0]), vectors.reshape(guess.shape)


def conjugate_gradient(
    H: Operator, b: Array, precondition: Operator, tol: float, max_iter: int
) -> tuple[Array, int]:
    """Solve H p = b roughly. It stops at negative curvature, which SciPy's would walk into."""
    p, residual = np.zeros_like(b), b
    d = precondition(residual)
    alignment = inner(residual, d)
    for iteration in range(1, max_iter + 1):
        Hd = H(d)
        if (curvature := inner(d, Hd)) <= 0:
            return (p if iteration > 1 else d), iteration
        p, residual = p + alignment / curvature * d, residual - alignment / curvature * Hd
        if inner(residual, residual) <= tol**2 * inner(b, b):
            break
        z = precondition(residual)
        previous, alignment = alignment, inner(residual, z)
        d = z + alignment / previous * d
    return p, iteration


def truncated_newton(
    objective: Objective, W: Array, settings: TruncatedNewtonSettings, rng: np.random.Generator
) -> Steps:
    eigenvector = np.zeros_like(W)

    def rule(point: Point, memory: Memory) -> Direction:
        nonlocal eigenvector
        H, H2 = objective.hessian_product(point.W), approximate_hessian(point)
        with objective.off_the_clock():
            # The noise lets the search leave an eigenvector that is no longer the lowest.
            guess = eigenvector + 0.3 * rng.standard_normal(W.shape) / len(W)
            lowest, eigenvector = smallest_eigenpair(H, H2, guess)
        shift = max(0.0, -2 * lowest)
        preconditioner = BlockHessian(H2.a + shift).regularised(settings.lambda_min)
        p, iterations = conjugate_gradient(
            lambda M: H(M) + shift * M,
            -point.G,
            preconditioner.solve,
            settings.cg_tol,
            settings.cg_max_iter,
        )
        return Direction(p, preconditioner.n_regularised, iterations)

    return descend(objective, W, rule, Depth.H2, settings.ls_tries)


TRUNCATED_NEWTON = Solver(
    "truncated-newton",
    "Truncated Newton",
    "Follows the exact Hessian: few iterations, each costly. Its eigenvalue oracle is not timed.",
    TruncatedNewtonSettings,
    truncated_newton,
    uses_hessian=True,
)
