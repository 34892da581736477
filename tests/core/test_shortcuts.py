import numpy as np
import pytest

from picard_core import fit
from picard_core.fitting import Fit, WhiteData
from picard_core.settings import Limits
from picard_core.solvers import SOLVERS
from tests.support.mixtures import laplace_mixture, matched_correlations

VARIANTS = ["picard", "picard-h1", "picard-extended", "picard-o"]
X, _, SOURCES = laplace_mixture(8, 140_000)


@pytest.mark.parametrize("solver", VARIANTS)
def test_the_shortcuts_reach_the_same_optimum_for_fewer_products(solver):
    plain, quick = fit(X, solver), fit(X, solver, h2_every=3, coarse_start=True)
    assert not plain.trace.provisional.any()
    assert (quick.status, quick.trace.provisional[0]) == ("converged", True)
    np.testing.assert_allclose(quick.unmixing, plain.unmixing, atol=1e-4)
    assert quick.trace.passes[-1] < 0.7 * plain.trace.passes[-1]


@pytest.mark.parametrize("kernel", ["tuned", "numpy", "reference"])
@pytest.mark.parametrize("tol", [0.1, 1e-7])
def test_convergence_is_judged_on_all_samples(kernel, tol):
    result = fit(X[:4], tol=tol, kernel=kernel, coarse_start=True)
    Y = result.sources(X[:4])
    norm = np.abs(np.tanh(Y / 2) @ Y.T / Y.shape[1] - np.eye(4)).max()
    assert norm == pytest.approx(result.trace.gradient_norm[-1], abs=1e-12)
    assert norm < tol


def test_h2_is_paid_for_at_every_third_iteration():
    trace = fit(X[:, :6000], h2_every=3).trace
    plain = np.flatnonzero((trace.tries[2:-3] == 1) & (trace.tries[1:-4] == 1)) + 2
    assert len(plain) > 5
    np.testing.assert_array_equal(np.diff(trace.passes)[plain - 1], 2 + (plain % 3 == 0))


def test_a_rhythm_in_step_with_the_stride_is_not_aliased():
    t = np.arange(X.shape[1])
    sources = np.vstack([SOURCES[:2], np.sin(2 * np.pi * t / 64), np.sin(2 * np.pi * t / 16 + 1)])
    mixed = np.random.default_rng(0).standard_normal((4, 4)) @ sources
    first_stage = fit(mixed, "picard-extended", coarse_start=True, max_iter=1)
    assert first_stage.trace.provisional.all()
    assert matched_correlations(sources, first_stage.sources(mixed)).min() > 0.95


@pytest.mark.parametrize("solver", ["picard", "picard-extended", "picard-adaptive"])
def test_a_source_that_a_share_of_the_samples_misses_is_still_found(solver):
    sources = SOURCES[:4].copy()
    sources[0] = sources[0] + 3000 * np.isin(np.arange(X.shape[1]), [5, 70_001, 99_999])
    mixed = np.random.default_rng(0).standard_normal((4, 4)) @ sources
    result = fit(mixed, solver, coarse_start=True)
    assert result.status == "converged"
    assert matched_correlations(sources, result.sources(mixed)).min() > 0.99


@pytest.mark.parametrize("solver", ["picard", "picard-adaptive"])
def test_a_fit_goes_on_from_another_without_preliminaries(solver):
    data, method = WhiteData.of(X), SOLVERS[solver]
    settings = method.configure({"coarse_start": True})
    first = Fit(data, method, settings, Limits(tol=1e-3))
    loss = first.finish().trace.loss[-1]
    trace = Fit(data, method, settings, Limits(), start=first.point.W).finish().trace
    assert trace.loss[0] == pytest.approx(loss, abs=1e-5)
    assert not trace.provisional.any()


def test_a_flag_is_true_or_false():
    with pytest.raises(ValueError, match="`coarse_start='no'` is not allowed"):
        fit(X, coarse_start="no")
