import numpy as np
from scipy.optimize import linear_sum_assignment


def laplace_mixture(n_sources=8, n_samples=6000, seed=0):
    rng = np.random.default_rng(seed)
    sources = rng.laplace(size=(n_sources, n_samples))
    mixing = rng.standard_normal((n_sources, n_sources))
    return mixing @ sources, mixing, sources


def matched_correlations(wanted, found):
    """For each wanted signal, its correlation with its own partner among those found."""
    correlation = np.abs(np.corrcoef(wanted, found)[: len(wanted), len(wanted) :])
    return correlation[linear_sum_assignment(-correlation)]
