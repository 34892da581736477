import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import lfilter


def laplace_mixture(n_sources=8, n_samples=6000, seed=0):
    rng = np.random.default_rng(seed)
    sources = rng.laplace(size=(n_sources, n_samples))
    mixing = rng.standard_normal((n_sources, n_sources))
    return mixing @ sources, mixing, sources


def coloured_mixture(n_sources=8, n_samples=20_000, seed=0):
    """Gaussian sources, each of which resonates at a frequency of its own."""
    rng = np.random.default_rng(seed)
    poles = [[1, -1.8 * np.cos(angle), 0.81] for angle in np.geomspace(0.1, 2.5, n_sources)]
    sources = np.array([lfilter([1], each, rng.standard_normal(n_samples)) for each in poles])
    sources /= sources.std(axis=1, keepdims=True)
    mixing = rng.standard_normal((n_sources, n_sources))
    return mixing @ sources, mixing, sources


def matched_correlations(wanted, found):
    """For each wanted signal, its correlation with its own partner among those found."""
    correlation = np.abs(np.corrcoef(wanted, found)[: len(wanted), len(wanted) :])
    return correlation[linear_sum_assignment(-correlation)]


def varied_mixture(n_samples=20_000, seed=0):
    """Three each of skewed, bimodal, flat and peaked sources."""
    rng, T = np.random.default_rng(seed), n_samples

    def two_modes(share, gap):
        return gap * (rng.random(T) < share) + rng.standard_normal(T)

    sources = np.array(
        [
            *(rng.exponential(size=T), rng.gamma(4, size=T), rng.beta(2, 5, T)),
            *(two_modes(0.5, 4), two_modes(0.21, 5), two_modes(0.3, 6)),
            *(rng.uniform(size=T), np.sin(rng.uniform(0, 2 * np.pi, T)), rng.beta(2, 2, T)),
            *(rng.laplace(size=T), rng.standard_t(5, T), rng.laplace(size=T) ** 3),
        ]
    )
    sources = (sources - sources.mean(axis=1, keepdims=True)) / sources.std(axis=1, keepdims=True)
    mixing = rng.standard_normal((12, 12))
    return mixing @ sources, mixing, sources


def waves(n_samples=5000):
    """A sine, a square and a sawtooth: all flatter than a Gaussian."""
    t = np.linspace(0, 8, n_samples)
    sources = np.array([np.sin(11 * t), np.sign(np.sin(17 * t)), (2.3 * t) % 1])
    mixing = np.array([[1, 1, 1], [0.5, 2, 1], [1.5, 1, 2]])
    return mixing @ sources, mixing, sources
