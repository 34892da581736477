import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg

import data_loaders
from picard_core import fit
from picard_core.whitening import whiten
from tests.support.mixtures import laplace_mixture, matched_correlations
from tests.support.recordings import ROOT

X, _, SOURCES = laplace_mixture()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.where(np.arange(6000) == 17, np.nan, X), {}, "8 NaN.*sample 17. Leave"),
        (np.where(np.arange(6000) == 3, -np.inf, X), {}, "-inf.*sample 3"),
        (np.ma.masked_greater(X, 9), {}, "masked"),
        (X.T, {}, "6000 signals but only 8 samples.*transpose"),
        (X[0], {}, r"shape \(6000,\)"),
        (X[:0], {}, "not empty"),
        (X + 1j, {}, "complex128"),
        ([[1, 2, 3], [1]], {}, "rectangular"),
        (np.full((2, 50), 0.1), {}, "constant"),
        (X, {"solver": "jade"}, "'jade'` is unknown.*picard"),
        (X, {"kernel": "gpu"}, "'gpu'` is unknown.*tuned"),
        (X, {"m": -1}, "m=-1.*from 0 to"),
        (X, {"m": 2.5}, "m=2.5.*whole"),
        (X, {"lambda_min": 0}, "lambda_min=0"),
        (X, {"tol": float("nan")}, "tol=nan"),
        (X, {"max_iter": "9"}, "max_iter='9'"),
        (X, {"seed": -1}, "seed=-1"),
        (X, {"n_components": 9}, "n_components=9.*at most 8"),
        (X, {"n_components": 0}, "n_components=0"),
        (X, {"solver": "infomax", "m": 3}, "`m=3` is not a setting of infomax.*step_size"),
    ],
)
def test_bad_input_is_named_with_its_remedy(data, options, message):
    with pytest.raises(ValueError, match=message):
        fit(data, **options)


def test_whitening_is_symmetric_at_full_rank_and_pca_below():
    covariance = np.cov(X, bias=True)
    np.testing.assert_allclose(
        whiten(X).whitener, np.linalg.inv(scipy.linalg.sqrtm(covariance)), atol=1e-9
    )
    values, vectors = np.linalg.eigh(covariance)
    principal = (vectors / np.sqrt(values)).T[::-1][:3]
    np.testing.assert_allclose(np.abs(whiten(X, 3).whitener), np.abs(principal), atol=1e-10)


@pytest.mark.parametrize(
    "saved",
    [
        X * np.repeat([1e-5, 1e-13], 4)[:, None],
        X * 1e200,
        X + 1e7,
        X.astype(np.float32),
        (X * 32000 / np.abs(X).max()).astype(np.int16),
        np.asfortranarray(X),
        np.vstack([X, X[2]]),
        np.vstack([X, np.full(6000, 0.1)]),
        np.vstack([X, -X.sum(axis=0)]).astype(np.float32),
        np.round(np.vstack([X, X[1] + 0.3 * X[4]]) * 500) / 500,
    ],
    ids="units huge offset float32 int16 fortran copy flat reference interpolated".split(),  # noqa: SIM905
)
def test_the_same_sources_come_out_however_the_data_are_stored(saved):
    before = saved.copy()
    result = fit(saved)
    assert (result.status, len(result.unmixing)) == ("converged", 8)
    assert matched_correlations(SOURCES, result.sources(saved)).min() > 0.99
    np.testing.assert_array_equal(saved, before)


def test_the_layout_in_memory_changes_no_bit():
    unaligned = np.frombuffer(b"." + X.tobytes(), offset=1).reshape(X.shape)
    for other in (np.asfortranarray(X), unaligned):
        np.testing.assert_array_equal(fit(other).unmixing, fit(X).unmixing)


def test_a_badly_conditioned_mixture_keeps_its_rank():
    rng = np.random.default_rng(0)
    U, _, V = np.linalg.svd(rng.standard_normal((8, 8)))
    assert len(whiten(U * np.array([1] * 7 + [3e-5]) @ V @ SOURCES).whitener) == 8
    ranks = {data_loaders.load_builtin("experiment-b", seed).prepare().rank for seed in range(60)}
    assert ranks == {15}


@pytest.mark.parametrize(
    "solver", ["picard", "truncated-newton", "trust-region", "gradient-descent"]
)
@pytest.mark.parametrize("n_components", [1, 2])
def test_the_smallest_problems_converge(solver, n_components):
    assert fit(X, solver, n_components, max_iter=5000).status == "converged"


def test_importing_the_core_is_light():
    heavy = "{'sklearn', 'mne', 'numba', 'streamlit', 'pandas', 'numexpr'}"
    code = f"import sys, picard_core; print({heavy} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip()
        == "set()"
    )
