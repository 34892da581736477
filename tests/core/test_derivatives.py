"""The mathematics against finite differences and dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from picard_core.criterion import LIKELIHOOD, approximate_hessian
from picard_core.fitting import WhiteData
from picard_core.hessian import BlockHessian, exact_hessian
from picard_core.kernels import KERNELS
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.solvers import SOLVERS
from picard_core.solvers.truncated_newton import smallest_eigenpair
from tests.support.mixtures import laplace_mixture

N = 5
X = laplace_mixture(N, 1777)[0]
RNG = np.random.default_rng(1)
W, E, F = np.eye(N) + 0.3 * RNG.standard_normal((N, N)), *RNG.standard_normal((2, N, N))
WHITE = WhiteData.of(X).whitening.apply(X)


def plain_loss(step):
    V = W + step @ W
    return np.sum(2 * np.log(np.cosh(V @ WHITE / 2))) / X.shape[1] - np.log(abs(np.linalg.det(V)))


def precise(kernel, criterion=LIKELIHOOD):
    objective = Objective(WhiteData.of(X, kernel=kernel).kernel, criterion)
    objective.sharpen()
    return objective


@pytest.mark.parametrize("kernel", KERNELS)
def test_loss_is_the_papers(kernel):
    assert precise(kernel).evaluate(W, Depth.H2).loss == pytest.approx(plain_loss(0 * E), abs=1e-13)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    "criterion", dict.fromkeys(each.criterion for each in SOLVERS.values()), ids=lambda c: c.name
)
def test_gradient_is_the_slope_of_the_loss(kernel, criterion):
    objective, skew = precise(kernel, criterion), E - E.T
    point = objective.evaluate(W, Depth.H2)
    for step in [skew] if np.allclose(point.G, -point.G.T) else [skew, E]:
        ahead, behind = (
            objective.loss(criterion.move(W, h * step), point.signs) for h in (1e-6, -1e-6)
        )
        assert np.vdot(point.G, step) == pytest.approx((ahead - behind) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("kernel", KERNELS)
def test_hessian_and_its_free_product_are_the_curvature_of_the_loss(kernel):
    h = 1e-4
    corners = [a * b * plain_loss(h * (a * E + b * F)) for a in (1, -1) for b in (1, -1)]
    curvature = sum(corners) / (4 * h * h)
    assert np.einsum("ij,ijkl,kl", E, exact_hessian(W @ WHITE), F) == pytest.approx(
        curvature, rel=1e-5
    )
    assert np.vdot(E, precise(kernel).hessian_product(W)(F)) == pytest.approx(curvature, rel=1e-5)


def test_h2_is_the_hessians_blocks_and_h1_factors_them():
    Y, objective = W @ WHITE, precise("reference")
    H2 = approximate_hessian(objective.evaluate(W, Depth.H2)).dense()
    np.testing.assert_allclose(H2[H2 != 0], exact_hessian(Y)[H2 != 0])
    assert np.count_nonzero(H2) == 2 * N * N - N
    H1 = approximate_hessian(objective.evaluate(W, Depth.GRADIENT)).dense()
    assert H1[0, 1, 0, 1] == pytest.approx(np.mean(0.5 / np.cosh(Y[0] / 2) ** 2) * Y[1].var())
    assert H1[2, 2, 2, 2] == pytest.approx(H2[2, 2, 2, 2])


@given(st.integers(2, 6), st.integers(0, 1000), st.floats(1e-4, 0.9))
def test_regularised_blocks_have_the_floor_and_solve_exactly(n, seed, lambda_min):
    rng = np.random.default_rng(seed)
    raw, G = BlockHessian(rng.uniform(0, 3, (n, n))), rng.standard_normal((n, n))
    H = raw.regularised(lambda_min)
    before, dense = (each.dense().reshape(n * n, n * n) for each in (raw, H))
    low = np.linalg.eigvalsh(before)
    assert np.linalg.eigvalsh(dense)[0] == pytest.approx(max(lambda_min, low[0]))
    assert H.n_regularised == np.sum(low < lambda_min)
    np.testing.assert_allclose(dense @ H.solve(G).ravel(), G.ravel(), atol=1e-8)


def test_the_oracle_finds_the_smallest_eigenvalue():
    objective = precise("tuned")
    H2 = approximate_hessian(objective.evaluate(W, Depth.H2))
    found, _ = smallest_eigenpair(objective.hessian_product(W), H2, E)
    dense = exact_hessian(W @ WHITE).reshape(N * N, N * N)
    assert found == pytest.approx(np.linalg.eigvalsh(dense)[0], abs=1e-3)
