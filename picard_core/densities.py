"""Densities that are learned from the sources: exp(-P(u)) u'(y) / Z, with u = y / sqrt(c^2 + y^2).

P is a Legendre series with no constant. u lies in (-1, 1), so any P can be normalised, and the
tails always fall as |y|^-3. See docs/adaptive.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre
from numpy.typing import ArrayLike

from picard_core.arrays import Array
from picard_core.kernels.base import DEGREE, Outline

C = 2.5  # for a source whose mean absolute value is 0.8, as a standard Gaussian's is
_NODES, _WEIGHTS = legendre.leggauss(200)
_BASIS = legendre.legvander(_NODES, DEGREE)[:, 1:]
_PAIRS = (_BASIS[:, :, None] * _BASIS[:, None, :]).reshape(len(_NODES), -1)
# Newton decrements: below the first a full step is safe, and below the second it is the last.
_SAFE, _SOLVED = 1e-9, 1e-13
_MOST_STEPS = 200


def _powers(polynomials: list[Polynomial], count: int) -> Array:
    return np.array([np.pad(each.coef, (0, count - len(each.coef))) for each in polynomials])


_U, _SQUEEZE = Polynomial([0, 1]), Polynomial([1, 0, -1])
_SERIES = [Legendre.basis(k).convert(kind=Polynomial) for k in range(1, DEGREE + 1)]
# With z = y / c, the score is sqrt(1 - u^2) A(u) and its slope (1 - u^2) B(u). Both polynomials
# are linear in P's coefficients; the last row is the share of u'(y).
_SCORES = [each.deriv() * _SQUEEZE for each in _SERIES] + [3 * _U]
_P = _powers(_SERIES, DEGREE + 1)
_A = _powers(_SCORES, DEGREE + 2)
_B = _powers([each.deriv() * _SQUEEZE - _U * each for each in _SCORES], DEGREE + 3)


def _on_nodes(coefficients: Array) -> tuple[Array, Array]:
    """log Z, and each node's probability."""
    exponent = -coefficients @ _BASIS.T
    peak = exponent.max(axis=1, keepdims=True)
    mass = np.exp(exponent - peak) * _WEIGHTS
    total = mass.sum(axis=1, keepdims=True)
    return (peak + np.log(total))[:, 0], mass / total


@dataclass(frozen=True, eq=False)
class Densities:
    """One for each source, at the scale that the result's `unmixing` gives it."""

    coefficients: Array  # (sources, 8), of the Legendre polynomials from degree 1

    def log_density(self, index: int, y: ArrayLike) -> Array:
        """Of one source, normalised."""
        z = np.asarray(y, dtype=float) / C
        length = np.hypot(1, z)
        series = legendre.legval(z / length, [0, *self.coefficients[index]])
        return np.asarray(-series - 3 * np.log(length) - math.log(C) - self._log_z[index])

    def rearranged(self, signed_permutation: Array) -> "Densities":
        signs = signed_permutation.sum(axis=1, keepdims=True)
        flips = signs ** np.arange(1, DEGREE + 1)
        return Densities(np.abs(signed_permutation) @ self.coefficients * flips)

    def polynomials(self) -> tuple[Array, Array]:
        """A and B, as a kernel takes them."""
        return self.coefficients @ _A[:-1] + _A[-1], self.coefficients @ _B[:-1] + _B[-1]

    @cached_property
    def _log_z(self) -> Array:
        return _on_nodes(self.coefficients)[0]


def learn(outline: Outline, n_samples: int, near: Densities | None) -> tuple[Densities, Array]:
    """The likeliest densities, and each source's loss under its own.

    For each source this is a small convex problem, solved by damped Newton steps from `near`.
    """
    means = outline.powers @ _P[:, 1:].T + _P[:, 0]
    # The ridge keeps a two-valued source's peaks finite, and few samples from being overfitted.
    ridge = max(1e-4, 1 / n_samples)

    def judged(theta: Array) -> tuple[Array, Array]:
        log_z, mass = _on_nodes(theta)
        return np.vecdot(theta, means + ridge / 2 * theta) + log_z, mass

    theta = np.zeros_like(means) if near is None else near.coefficients
    value, mass = judged(theta)
    damping = np.ones(len(means))
    for _ in range(_MOST_STEPS):
        expected = mass @ _BASIS
        gradient = means - expected + ridge * theta
        hessian = (mass @ _PAIRS).reshape(-1, DEGREE, DEGREE) + ridge * np.eye(DEGREE)
        hessian -= expected[:, :, None] * expected[:, None, :]
        step = np.linalg.solve(hessian, gradient[:, :, None])[:, :, 0]
        decrement = np.vecdot(gradient, step)
        if not decrement.max() > _SOLVED:
            theta, value = theta - step, value - decrement / 2
            break
        trial = theta - damping[:, None] * step
        trial_value, trial_mass = judged(trial)
        is_better = (trial_value < value) | (decrement <= _SAFE)
        theta = np.where(is_better[:, None], trial, theta)
        mass = np.where(is_better[:, None], trial_mass, mass)
        value = np.where(is_better, trial_value, value)
        damping = np.where(is_better, np.minimum(1, 4 * damping), damping / 4)
    return Densities(theta), value + 1.5 * outline.log_length + math.log(C)
