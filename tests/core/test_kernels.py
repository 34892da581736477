import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info

import picard_core
from picard_core.fitting import WhiteData
from picard_core.kernels.base import Depth
from tests.support.mixtures import laplace_mixture
from tests.support.recordings import ROOT


@pytest.mark.parametrize("kernel", ["tuned", "numpy"])
@pytest.mark.parametrize(("precision", "error"), [(np.float32, 1e-5), (np.float64, 1e-12)])
@given(
    st.integers(1, 20),
    st.integers(30, 3000),
    st.sampled_from([0.5, 1]),
    st.sampled_from([0.1, 1, 300]),
)
def test_tuned_kernels_agree_with_the_reference(kernel, precision, error, n, samples, a, gain):
    X, W, _ = laplace_mixture(n, samples)
    ours, reference = (
        WhiteData.of(X, kernel=name).kernel.moments(gain * W, a, Depth.H2, precision)
        for name in (kernel, "reference")
    )
    scale = max(1, gain) * n
    np.testing.assert_allclose(ours.phi, reference.phi, atol=error * scale)
    np.testing.assert_allclose(ours.psi_y, reference.psi_y, atol=error * scale)
    for name in ("h_i", "h_ii", "h_ij"):
        np.testing.assert_allclose(
            getattr(ours, name), getattr(reference, name), atol=1e-5 * scale**2
        )


@pytest.mark.parametrize("kernel", ["tuned", "numpy"])
def test_the_thread_count_changes_no_bit(kernel, monkeypatch):
    X, results = laplace_mixture(32, 20_000)[0], []
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(picard_core.fit(X, max_iter=8, kernel=kernel).unmixing)
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("kernel", ["tuned", "numpy"])
def test_long_data_are_kept_in_float32_alone_and_no_bit_changes(kernel, monkeypatch):
    X = laplace_mixture(16, 100_001)[0]
    usual = picard_core.fit(X, kernel=kernel)
    monkeypatch.setattr("picard_core.kernels.blocked.MOST_KEPT_IN_FLOAT64", X.size - 1)
    tracemalloc.start()
    lean = picard_core.fit(X, kernel=kernel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(lean.unmixing, usual.unmixing)
    assert peak < X.nbytes * (1 if kernel == "tuned" else 1.5)


def test_numpy_stands_in_where_numba_is_missing(monkeypatch):
    X = laplace_mixture()[0]
    monkeypatch.setitem(sys.modules, "picard_core.kernels.compiled", None)
    np.testing.assert_array_equal(
        picard_core.fit(X).unmixing, picard_core.fit(X, kernel="numpy").unmixing
    )


def test_a_fit_gives_the_blas_threads_back():
    picard_core.fit(laplace_mixture()[0])
    before = threadpool_info()
    picard_core.fit(laplace_mixture()[0])
    assert threadpool_info() == before


@pytest.mark.parametrize("solver", ["picard", "truncated-newton", "infomax"])
def test_a_fit_allocates_less_than_three_times_the_data(solver):
    X = laplace_mixture(16, 50_000)[0]
    picard_core.fit(X[:, :500], solver, max_iter=2)
    tracemalloc.start()
    picard_core.fit(X, solver, max_iter=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert X.nbytes < peak < 3 * X.nbytes


def test_compiling_is_over_before_a_solvers_clock_starts():
    script = """
import numpy as np
from picard_core.fitting import WhiteData, fit
from picard_core.kernels.compiled import _accumulate

X = np.random.default_rng(0).laplace(size=(3, 500))
WhiteData.of(X)
ready = list(_accumulate.signatures)
fit(X)
assert len(ready) == 2 and ready == _accumulate.signatures
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
