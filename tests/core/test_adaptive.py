import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import kstest

from picard_core import Picard, fit
from picard_core.fitting import WhiteData
from picard_core.kernels.base import Depth
from picard_core.solvers import SOLVERS
from tests.support.mixtures import laplace_mixture, matched_correlations, varied_mixture

ADAPTIVE = "picard-adaptive"
CRITERION = SOLVERS[ADAPTIVE].criterion
AWKWARD = {
    "gaussian": lambda rng, T: rng.standard_normal(T),
    "two-valued": lambda rng, T: rng.integers(2, size=T),
    "rarely on": lambda rng, T: rng.random(T) < 0.02,
    "mostly silent": lambda rng, T: rng.standard_normal(T) * (rng.random(T) < 0.01),
    "huge outliers": lambda rng, T: rng.laplace(size=T) + 1e4 * (np.arange(T) == rng.integers(T)),
    "cauchy": lambda rng, T: rng.standard_cauchy(T),
}


def test_twelve_varied_sources_are_recovered():
    worst = []
    for seed in range(10):
        X, _, sources = varied_mixture(seed=seed)
        result = fit(X, ADAPTIVE)
        assert (result.status, result.notes) == ("converged", [])
        worst.append(matched_correlations(sources, result.sources(X)).min())
    assert np.sum(np.array(worst) > 0.99) >= 9


def test_each_density_integrates_to_one_and_fits_its_source():
    X = varied_mixture()[0]
    result = fit(X, ADAPTIVE, seed=1)
    angles = np.linspace(-np.pi / 2, np.pi / 2, 20_001)[1:-1]
    for index, source in enumerate(result.sources(X)):

        def density(y, index=index):
            return np.exp(result.densities.log_density(index, y))

        edges = [-np.inf, -5, -1, 0, 1, 5, np.inf]
        total = sum(quad(density, *edges[at : at + 2], limit=200)[0] for at in range(6))
        assert total == pytest.approx(1, abs=1e-7)
        y = np.tan(angles)
        cdf = np.cumsum(density(y) * np.gradient(y))
        distance = kstest(source, lambda values, y=y, cdf=cdf: np.interp(values, y, cdf)).statistic
        assert distance < (0.2 if np.mean(source**4) > 20 * source.var() ** 2 else 0.07)


def test_the_loss_is_the_likelihood_of_the_kept_densities():
    X = varied_mixture()[0]
    result = fit(X, ADAPTIVE)
    W, densities = result.unmixing @ WhiteData.of(X).whitening.dewhitener, result.densities
    surprise = [-densities.log_density(*each).mean() for each in enumerate(result.sources(X))]
    ridge = 1e-4 / 2 * np.sum(densities.coefficients**2)
    loss = sum(surprise) + ridge - np.linalg.slogdet(W)[1]
    assert result.trace.loss[-1] == pytest.approx(loss, abs=1e-9)


def test_h2_uses_the_true_slope_of_the_score():
    X, W, _ = laplace_mixture(3)
    data = WhiteData.of(X)
    moments = CRITERION.measure(data.kernel, W, Depth.H2, np.float64, None)
    Y, h = W @ data.whitening.apply(X), 1e-3
    phi = [[-moments.densities.log_density(i, Y[i] + d) for i in range(3)] for d in (-h, 0, h)]
    slope = np.diff(phi, 2, axis=0)[0] / h**2
    np.testing.assert_allclose(moments.h_ij, slope @ (Y**2).T / Y.shape[1], rtol=1e-4)


@pytest.mark.parametrize("kernel", ["tuned", "numpy"])
@pytest.mark.parametrize(("precision", "error"), [(np.float32, 1e-4), (np.float64, 1e-10)])
@given(st.integers(1, 12), st.integers(30, 3000), st.sampled_from([0.3, 1, 300]))
def test_the_three_kernels_agree(kernel, precision, error, n, samples, gain):
    X, W, _ = laplace_mixture(n, samples)
    W = gain * W / np.linalg.norm(W, axis=1, keepdims=True)
    ours, reference = (
        CRITERION.measure(WhiteData.of(X, kernel=name).kernel, W, Depth.H2, precision, None)
        for name in (kernel, "reference")
    )
    np.testing.assert_allclose(ours.phi, reference.phi, rtol=error)
    np.testing.assert_allclose(ours.psi_y, reference.psi_y, atol=error * max(1, gain))
    for name in ("h_i", "h_ii", "h_ij"):
        np.testing.assert_allclose(
            getattr(ours, name), getattr(reference, name), atol=1e-3 * max(1, gain) ** 2
        )


@pytest.mark.parametrize("n_samples", [12, 200, 20_000])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_sources_end_with_a_true_status(name, n_samples):
    rng = np.random.default_rng(1)
    sources = [AWKWARD[name](rng, n_samples) for _ in range(3)]
    sources = np.array([*sources, rng.laplace(size=n_samples)], float)
    X = rng.standard_normal((4, 4)) @ sources
    result = fit(X, ADAPTIVE)
    assert np.isfinite([result.unmixing, result.mixing.T]).all()
    assert result.status == "converged"
    data = WhiteData.of(X, kernel="reference")
    W = result.unmixing @ data.whitening.dewhitener
    moments = CRITERION.measure(data.kernel, W, Depth.GRADIENT, np.float64, None)
    assert np.abs(CRITERION.gradient(W, moments, np.ones(len(W)))).max() < 1.1e-7
    if n_samples == 20_000 and name != "gaussian":
        assert matched_correlations(sources, result.sources(X)).min() > 0.99


def test_outliers_that_leave_nothing_else_overflow_nothing():
    X = laplace_mixture(4)[0]
    X[[0, 1], [10, 20]] = 1e7, -1e7
    result = fit(X, ADAPTIVE, max_iter=100)
    assert np.isfinite([result.unmixing, result.mixing.T]).all()
    assert (result.status == "converged") == (result.trace.gradient_norm[-1] < 1e-7)


def test_gaussian_noise_gets_gaussian_densities_and_a_note():
    X = np.random.default_rng(0).standard_normal((8, 20_000))
    result = fit(X, ADAPTIVE)
    assert result.notes[0].startswith("All 8 components are too close to Gaussian")
    for index, source in enumerate(result.sources(X)):
        gain = result.densities.log_density(index, source).mean()
        gain += np.log(2 * np.pi * np.e * source.var()) / 2
        assert abs(gain) < 5e-3  # nats; a Laplace source gains 0.07


def test_the_trace_marks_where_the_densities_adapt():
    X = varied_mixture()[0]
    trace = fit(X, ADAPTIVE, tol=0.5, coarse_start=False).trace
    assert (trace.gradient_norm[:-1] < 0.5).any()  # and yet it went on to its own criterion
    assert trace.adapted.tolist() == [False] * (len(trace.loss) - 1) + [True]
    np.testing.assert_array_equal(trace.provisional, ~trace.adapted)
    assert fit(X, ADAPTIVE, max_iter=1).densities is fit(X, max_iter=1).densities is None


def test_the_estimator_takes_the_solvers_own_defaults():
    X = varied_mixture()[0]
    np.testing.assert_array_equal(
        Picard(solver=ADAPTIVE).fit(X.T).components_, fit(X, ADAPTIVE).unmixing
    )
