import numpy as np
import pytest
from scipy.stats import kurtosis

import data_loaders
from picard_core import Status, fit
from picard_core.fitting import Fit, WhiteData, race
from picard_core.metrics import amari_distance
from picard_core.settings import Limits
from picard_core.solvers import SOLVERS
from tests.support.mixtures import coloured_mixture, laplace_mixture, matched_correlations
from tests.support.peer import peer_fit, whitened

X, MIXING, SOURCES = laplace_mixture()


def started(solver, data=None, **more):
    method = SOLVERS[solver]
    return Fit(data or WhiteData.of(X), method, method.settings(), Limits(max_iter=40), **more)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_separates_an_easy_mixture(solver):
    uses_time = SOLVERS[solver].criterion.uses_time
    mixed, mixing, sources = coloured_mixture() if uses_time else (X, MIXING, SOURCES)
    result = fit(mixed, solver)
    assert matched_correlations(sources, result.sources(mixed)).min() > 0.99
    assert amari_distance(result.unmixing @ mixing) < 0.03
    assert result.trace.gradient_norm[-1] < {"gradient-descent": 1e-4, "infomax": 5e-2}.get(
        solver, 1e-7
    )


@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-11])
def test_converged_is_judged_in_float64(tol):
    result = fit(X, tol=tol)
    Y = result.sources(X)
    norm = np.abs(np.tanh(Y / 2) @ Y.T / Y.shape[1] - np.eye(8)).max()
    assert result.status == "converged"
    assert norm == pytest.approx(result.trace.gradient_norm[-1], abs=1e-13)
    assert norm < tol


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_unreachable_tolerance_ends_as_stalled(solver):
    assert fit(X[:3, :1500], solver, tol=0, max_iter=20_000).status is Status.stalled


def test_budgets_and_divergence_have_their_own_status():
    limited = fit(X, max_iter=3)
    assert (limited.status, len(limited.trace.loss)) == (Status.max_iter, 4)
    assert fit(X, max_iter=0).n_iter == 0
    assert fit(X, max_seconds=1e-9).status is Status.timeout
    blown = fit(X, "infomax", step_size=100)
    assert blown.status is Status.diverged
    assert np.isfinite(blown.unmixing).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_stopping_within_a_step_keeps_the_last_iteration(solver):
    stop = []
    running = started(solver, should_stop=lambda: bool(stop))
    running.step()
    stop.append(True)
    result = running.finish()
    assert result.status is Status.stopped
    np.testing.assert_array_equal(result.unmixing, fit(X, solver, max_iter=1).unmixing)


def test_a_race_steps_whoever_is_behind_and_changes_no_result():
    data = WhiteData.of(X)
    fits = [started(name, data) for name in ("picard", "infomax", "truncated-newton")]
    clocks = {each: each.seconds for each in fits}
    for stepped in race(fits):
        assert clocks.pop(stepped) <= min(clocks.values(), default=np.inf)
        if stepped.status is None:
            clocks[stepped] = stepped.seconds
    np.testing.assert_array_equal(fits[0].result().unmixing, fit(X).unmixing)


def test_oracles_and_monitoring_are_not_counted():
    for solver in ("gradient-descent", "infomax"):
        assert set(np.diff(fit(X, solver, max_iter=6).trace.passes)[1:]) == {2}
    trace = fit(X, "truncated-newton", max_iter=6).trace
    plain = trace.tries[2:] == 1
    assert plain.any()
    spent = np.diff(trace.passes)[1:] - 2 * trace.cg_iterations[2:]
    assert set(spent[plain]) <= {4, 5}


def test_the_trace_tells_how_each_step_went():
    trace = fit(X, ls_tries=1, lambda_min=1e-4).trace
    assert trace.fallback.any()
    np.testing.assert_array_equal(trace.memory_reset, trace.fallback)
    assert trace.regularised[1] > 0 == trace.regularised[-1]
    assert np.all(np.diff(trace.loss) < 1e-6)
    usual = fit(X).trace
    np.testing.assert_array_equal(usual.step_length[1:], 0.5 ** (usual.tries[1:] - 1))


def test_quasi_newton_is_picard_without_memory():
    np.testing.assert_array_equal(fit(X, m=0).unmixing, fit(X, "quasi-newton-h2").unmixing)


def test_a_seed_repeats_and_moves_the_start():
    first, again, other = (fit(X, "infomax", max_iter=2, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.unmixing, again.unmixing)
    assert first.trace.loss[0] != other.trace.loss[0]


def test_components_have_one_order_and_sign_from_any_start():
    result = fit(X, tol=1e-10)
    np.testing.assert_allclose(fit(X, tol=1e-10, seed=3).unmixing, result.unmixing, atol=1e-6)
    variance = np.sum(result.mixing**2, axis=0) * result.sources(X).var(axis=1)
    assert np.all(np.diff(variance) < 0)
    np.testing.assert_allclose(
        result.mixing @ result.sources(X) + result.mean[:, None], X, atol=1e-10
    )


@pytest.mark.parametrize("kernel", ["tuned", "reference"])
def test_the_optimum_is_python_picards(kernel):
    white = whitened(X)
    theirs = peer_fit(white, tol=1e-8)[0] @ white
    ours = fit(X, kernel=kernel).sources(X)
    assert matched_correlations(theirs, ours).min() > 1 - 1e-10
    np.testing.assert_allclose(np.sort(ours.std(axis=1)), np.sort(theirs.std(axis=1)), rtol=1e-5)


def test_experiment_c_orders_the_methods_as_the_paper_does():
    matrix = data_loaders.load_builtin("experiment-c").prepare().matrix
    newton, picard, simple = (
        fit(matrix, name, tol=1e-8) for name in ("truncated-newton", "picard", "quasi-newton-h2")
    )
    assert picard.status is Status.converged
    assert newton.n_iter < picard.n_iter < simple.n_iter


def test_real_eeg_gives_the_known_loss_order_and_blink(eeglab):
    order = ["truncated-newton", "picard", "picard-h1", "quasi-newton-h2", "quasi-newton-h1"]
    results = {name: fit(eeglab.matrix, name, max_iter=300) for name in order}
    assert np.all(np.diff([results[name].n_iter for name in order]) > 0)
    result = results["picard"]
    assert result.trace.loss[-1] == pytest.approx(-0.2800911, abs=1e-7)
    blink = kurtosis(result.sources(eeglab.matrix), axis=1).argmax()
    assert eeglab.signal_names[result.mixing[:, blink].argmax()] == "FPz"
