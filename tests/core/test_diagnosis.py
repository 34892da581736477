import numpy as np
import pytest
from scipy.stats import kurtosis

from picard_core import Picard, fit
from tests.support.mixtures import laplace_mixture, matched_correlations, waves

SOLVERS = ["picard", "picard-extended", "picard-o", "picard-adaptive"]


def test_flat_sources_under_the_papers_density_get_a_note_whose_remedy_works():
    X, _, sources = waves()
    result = fit(X)
    assert result.status == "converged"
    assert matched_correlations(sources, result.sources(X)).min() < 0.8
    (note,) = result.notes
    assert "flatter than a Gaussian" in note
    assert "picard-adaptive" in note
    with pytest.warns(UserWarning, match="flatter than a Gaussian"):
        Picard().fit(X.T)
    again = fit(X, "picard-adaptive")
    assert matched_correlations(sources, again.sources(X)).min() > 0.99
    assert again.notes == []


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("n", "n_samples"), [(2, 500), (5, 1000), (10, 2000), (30, 10_000)])
def test_laplace_mixtures_get_no_note(solver, n, n_samples):
    for seed in range(3):
        assert fit(laplace_mixture(n, n_samples, seed)[0], solver).notes == []


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("n_gaussian", [1, 2, 6])
def test_two_or_more_gaussians_are_named_by_their_numbers(solver, n_gaussian):
    rng = np.random.default_rng(n_gaussian)
    sources = np.vstack([rng.laplace(size=(4, 8000)), rng.standard_normal((n_gaussian, 8000))])
    X = rng.standard_normal((len(sources),) * 2) @ sources
    result = fit(X, solver)
    if n_gaussian == 1:
        assert result.notes == []
        return
    *others, last = np.flatnonzero(kurtosis(result.sources(X), axis=1) < 1)
    (note,) = result.notes
    assert note.startswith(f"Components {', '.join(map(str, others))} and {last} are too close")


def test_skew_that_a_symmetric_density_cannot_see_gets_a_note():
    rng = np.random.default_rng(0)
    sources = rng.weibull(1.9, (3, 20_000))
    X = rng.standard_normal((3, 3)) @ sources
    assert "cannot see" in fit(X, "picard-extended").notes[0]
    assert matched_correlations(sources, fit(X, "picard-adaptive").sources(X)).min() > 0.99


def test_a_fit_cut_short_does_not_call_its_mixtures_gaussian():
    assert fit(laplace_mixture(40, 4000)[0], max_iter=1).notes == []
