import numpy as np
import pytest
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import data_loaders
import signal_rank
from picard_core import Picard, fit
from picard_core.metrics import amari_distance, explained_variance, match, source_correlations
from tests.support.mixtures import laplace_mixture, matched_correlations
from tests.support.peer import peer_fit, whitened

RNG = np.random.default_rng(0)
SOURCES = np.vstack([RNG.laplace(size=(5, 10_000)), RNG.uniform(-1, 1, (5, 10_000))])
X = RNG.standard_normal((10, 10)) @ SOURCES


def test_only_switching_densities_recover_experiment_bs_sub_gaussian_sources():
    problem = data_loaders.load_builtin("experiment-b").prepare()

    def recovered(solver):
        found = fit(problem.matrix, solver).sources(problem.matrix)
        return matched_correlations(problem.true_sources[10:], found)

    assert recovered("picard-extended").min() > 0.97
    assert recovered("picard-o").min() > 0.97
    assert recovered("picard").max() < 0.8
    trace = fit(problem.matrix, "picard-extended").trace
    assert (trace.memory_reset & ~trace.fallback).any()  # a switch of density


@pytest.mark.parametrize("solver", ["picard-extended", "picard-o"])
def test_the_variants_agree_with_python_picards(solver):
    white, result = whitened(X), fit(X, solver)
    theirs, ours = peer_fit(white, solver)[0] @ white, result.sources(X)
    assert matched_correlations(theirs, ours).min() > 1 - 1e-9
    np.testing.assert_allclose(np.sort(ours.std(axis=1)), np.sort(theirs.std(axis=1)), rtol=1e-5)


@pytest.mark.parametrize("solver", ["picard-o", "fastica"])
def test_orthogonal_solvers_agree_with_scikit_learns_fastica(solver):
    theirs = FastICA(tol=1e-10, max_iter=1000, random_state=0).fit_transform(X.T).T
    ours = fit(X, solver).sources(X)
    assert matched_correlations(theirs, ours).min() > 0.9999
    np.testing.assert_allclose(np.cov(ours, bias=True), np.eye(10), atol=1e-10)


@pytest.mark.filterwarnings("ignore")
def test_the_estimator_passes_scikit_learns_checks():
    statuses = [check["status"] for check in check_estimator(Picard())]
    assert statuses.count("passed") > 40


def test_the_estimator_round_trips_joins_a_pipeline_and_warns():
    ica = Picard(solver="picard-o", m=3)
    np.testing.assert_allclose(ica.inverse_transform(ica.fit_transform(X.T)), X.T, atol=1e-9)
    np.testing.assert_array_equal(ica.components_, fit(X, "picard-o", m=3).unmixing)
    labels = SOURCES[7] > 0
    assert make_pipeline(ica, LogisticRegression()).fit(X.T, labels).score(X.T, labels) > 0.98
    with pytest.warns(ConvergenceWarning, match="after 2 iterations"):
        Picard(max_iter=2).fit(X.T)


def test_metrics_from_matrices_equal_those_from_sources():
    data, mixing, _ = laplace_mixture()
    spectrum, early, late = signal_rank.spectrum(data), fit(data, max_iter=3), fit(data)
    direct = np.corrcoef(early.sources(data), late.sources(data))[:8, 8:]
    np.testing.assert_allclose(
        source_correlations(early.unmixing, late.unmixing, spectrum), direct, atol=1e-10
    )
    share = (
        np.outer(late.mixing[:, 2], late.sources(data)[2]).var(axis=1).sum()
        / data.var(axis=1).sum()
    )
    assert explained_variance(late.unmixing, late.mixing, spectrum)[2] == pytest.approx(share)
    order = [3, 1, 0, 2, 7, 6, 4, 5]
    matching = match(source_correlations(-late.unmixing[order], late.unmixing, spectrum))
    assert (matching.second.tolist(), matching.correlation.round(9).tolist()) == (order, [-1] * 8)
    assert amari_distance(3 * np.linalg.inv(mixing)[order] @ mixing) < 1e-12
    assert amari_distance(np.ones((4, 4))) == 1
