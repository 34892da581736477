import math
import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

import picard_core
from picard_core.information import Gauge, Unmeasurable, entropy, information

GAUSSIAN_BITS = math.log2(2 * math.pi * math.e) / 2


def turn(angle):
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def by_the_definition(X, W):
    def bits(rows):
        s, n = np.sort(rows), rows.shape[1]
        m = int(math.sqrt(n))
        return np.log2((s[:, m:] - s[:, :-m]) * (n + 1) / m).mean(axis=1).sum()

    return math.log2(abs(np.linalg.det(W))) + bits(X) - bits(W @ X)


def mixture(n=4, samples=5000, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((n, n))
    return A @ rng.laplace(size=(n, samples)) + 3, A


def test_mir_and_its_gain_follow_their_definitions():
    X, A = mixture()
    variances, axes = np.linalg.eigh(np.cov(X))
    sphering = axes / np.sqrt(variances) @ axes.T
    found = information(X, np.linalg.inv(A))
    assert found.mir == pytest.approx(by_the_definition(X, np.linalg.inv(A)), abs=1e-9)
    assert found.mir - found.gain == pytest.approx(by_the_definition(X, sphering), abs=1e-9)
    assert information(X, sphering).gain == pytest.approx(0, abs=1e-9)
    assert information(X, np.eye(4)).mir == pytest.approx(0, abs=1e-9)


def test_decorrelating_gaussians_removes_their_known_information():
    rho = 0.9
    root = np.linalg.cholesky([[1, rho], [rho, 1]])
    X = root @ np.random.default_rng(0).standard_normal((2, 50_000))
    found = information(X, np.linalg.inv(root))
    assert found.mir == pytest.approx(-math.log2(1 - rho**2) / 2, abs=0.02)
    assert abs(found.gain) < found.noise()


@pytest.mark.parametrize("unit", [1e-150, 1e-6, 1e150])
def test_units_and_the_sources_order_sign_and_scale_do_not_count(unit):
    X, A = mixture()
    W = np.linalg.inv(A)
    plain = information(X, W)
    other = information(X * unit, (W * [[3], [-1e-4], [1], [-50]])[::-1] / unit)
    assert (other.mir, other.gain) == pytest.approx((plain.mir, plain.gain), abs=1e-8)
    assert not other.beats(plain)
    assert not plain.beats(other)


def test_after_pca_it_starts_from_the_kept_principal_components():
    X, _ = mixture(6)
    result = picard_core.fit(X, n_components=3)
    axes = np.linalg.eigh(np.cov(X))[1][:, -3:]
    found = information(X, result.unmixing)
    assert found.mir == pytest.approx(by_the_definition(axes.T @ X, result.unmixing @ axes))
    assert found.gain == found.mir


def test_more_components_than_dimensions_are_refused():
    X, A = mixture()
    with pytest.raises(Unmeasurable, match="4 components span fewer"):
        information(X - X.mean(axis=0), np.linalg.inv(A))


def test_a_quantised_signal_has_the_entropy_of_what_was_quantised():
    signal = np.random.default_rng(0).standard_normal(40_000)
    assert entropy(signal)[0] == pytest.approx(GAUSSIAN_BITS, abs=0.03)
    assert entropy(np.round(signal * 5) / 5)[0] == pytest.approx(entropy(signal)[0], abs=0.01)


def test_two_valued_sources_are_not_ranked_by_rounding():
    X = turn(0.5) @ np.random.default_rng(0).choice([-1.0, 1.0], (2, 4000))
    gauge = Gauge(X, np.eye(2))
    exact, rounded, mixed = (gauge.measure(turn(-0.5 + error)) for error in (0, 1e-9, 0.05))
    assert math.isfinite(exact.mir)
    assert not exact.beats(rounded)
    assert not rounded.beats(exact)
    assert exact.beats(mixed)


@pytest.mark.parametrize("memory", [0.0, 0.95])
def test_the_noise_is_the_spread_over_new_data_even_if_samples_are_correlated(memory):
    differences, noises = [], []
    for seed in range(60):
        slow = lfilter([1], [1, -memory], np.random.default_rng(seed).standard_normal((2, 8000)))
        slow /= slow.std()
        gauge = Gauge(slow * np.abs(slow) ** 0.5, np.eye(2))
        better, worse = gauge.measure(turn(0)), gauge.measure(turn(0.4))
        differences.append(better.gain - worse.gain)
        noises.append(better.noise(worse))
    assert np.mean(noises) == pytest.approx(2 * np.std(differences), rel=0.35)


def test_long_data_are_sampled_in_bounded_memory_without_aliasing():
    n = 2**22
    hum = np.sin(2 * np.pi * np.arange(n) / 16.000_01)
    X = turn(0.6) @ np.array([hum, np.random.default_rng(0).laplace(size=n)])
    tracemalloc.start()
    found = information(X, turn(-0.6))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes * 0.6
    as_many = X[:, np.random.default_rng(1).choice(n, 2**18, replace=False)]
    assert found.mir == pytest.approx(by_the_definition(as_many, turn(-0.6)), abs=0.015)


def test_adaptive_picard_reaches_amicas_mir_on_real_eeg(eeglab):
    plain, adaptive = (picard_core.fit(eeglab.matrix, s) for s in ("picard", "picard-adaptive"))
    assert adaptive.status == "converged"
    assert adaptive.trace.gradient_norm[-1] < 1e-7
    gauge = Gauge(eeglab.matrix, plain.unmixing)
    fixed, learned = gauge.measure(plain.unmixing), gauge.measure(adaptive.unmixing)
    assert fixed.mir == pytest.approx(61.709, abs=1e-3)
    assert learned.mir >= 61.73
    assert learned.mir == pytest.approx(by_the_definition(eeglab.matrix, adaptive.unmixing))
