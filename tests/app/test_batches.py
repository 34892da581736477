from dataclasses import replace

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

import data_loaders
import picard_core
from picard_core.metrics import match
from picard_core.stability import stability_of
from picard_lab.model.plans import SweepGrid, axis_values, refits, repeated, settings_of
from picard_lab.model.spec import FitSpec
from picard_lab.runs.jobs import JobQueue
from picard_lab.store.run import Phase
from picard_lab.store.spec import Layout
from picard_lab.ui.compare.medians import quantile_curves
from tests.support.browser import free_port
from tests.support.runs import SMALL, computed, enqueue, work

PROBLEM = data_loaders.load_builtin("experiment-b").prepare()
GRID = SweepGrid(["picard"], "m", [1, 3, 7], "lambda_min", [0.01, 0.1])


def assert_equals_the_core(run):
    assert (run.state().phase, len(run.records())) == (Phase.finished, len(run.spec.fits))
    for fit, record in zip(run.spec.fits, run.records().values(), strict=True):
        direct = picard_core.fit(PROBLEM.matrix, fit.solver, seed=fit.seed, **fit.settings)
        np.testing.assert_array_equal(record.result.unmixing, direct.unmixing)


def test_cells_equal_the_core_and_a_wider_grid_computes_only_what_is_new(store):
    first = computed(store, "sweep", GRID.fits(), layout=Layout(GRID))
    assert_equals_the_core(first)
    assert [fit.settings["m"] for fit in first.spec.fits] == [7, 1, 1, 7, 3, 3]  # coarse first
    wider = computed(store, "sweep", replace(GRID, xs=[1, 3, 7, 12]).fits())
    clocks = [
        {each.result.trace.seconds[-1] for each in run.records().values()} for run in (first, wider)
    ]
    assert (len(clocks[0] & clocks[1]), len(clocks[1])) == (6, 8)


@pytest.mark.slow
def test_a_stopped_batch_keeps_its_fits_and_a_lost_process_costs_none(store):
    queue, fits = JobQueue(), [FitSpec("picard", seed=seed) for seed in range(16)]
    run = enqueue(queue, store, "stability", fits)
    work(queue, until=lambda: len(run.records()) >= 2)
    run.request_stop()
    work(queue)
    assert run.state().phase is Phase.stopped
    kept = len(run.records())
    assert 2 <= kept < 16
    resumed = enqueue(queue, store, "stability", fits)
    work(queue, until=lambda: len(resumed.records()) > kept)
    pool = [
        child for child in psutil.Process().children() if "popen_loky" in " ".join(child.cmdline())
    ]
    pool[0].kill()
    work(queue)
    assert_equals_the_core(resumed)


def test_one_failing_fit_does_not_end_a_batch(store, tmp_path):
    # Drawn again, 20 samples span fewer dimensions than the 16 asked for.
    np.save(path := tmp_path / "few.npy", np.random.default_rng(0).laplace(size=(16, 20)))
    with path.open("rb") as stream:
        data = replace(store.add_upload([("few.npy", stream)]), options={"signals_in": "rows"})
    fits = [FitSpec("picard", resample_seed=1), FitSpec("picard")]
    run = computed(store, "stability", fits, data=data, n_components=16, max_iter=5)
    assert (run.state().phase, list(run.records())) == (Phase.finished, [1])
    assert "span only" in run.failures()[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_result(store):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        queue, fits = JobQueue(), [FitSpec("picard", seed=seed) for seed in range(14)]
        run = enqueue(
            queue, store, "stability", fits, terms={"scheduler": cluster.scheduler_address}
        )
        work(queue, until=lambda: len(run.records()) >= 3)
        assert len(run.records()) < 14
        psutil.Process(cluster.workers[0].pid).kill()
        work(queue)
    assert_equals_the_core(run)


@pytest.mark.slow
def test_an_absent_scheduler_is_named(store):
    address = f"tcp://127.0.0.1:{free_port()}"
    run = computed(store, "sweep", GRID.fits(), terms={"scheduler": address})
    assert run.state().phase is Phase.failed
    assert f"No Dask scheduler answers at {address}" in run.state().message


def test_bad_grids_are_refused_with_the_remedy():
    settings = settings_of("picard")
    assert axis_values(settings["m"], 1, 20, 6) == [1, 2, 3, 7, 11, 20]
    assert axis_values(settings["lambda_min"], 1e-4, 1, 5) == [1e-4, 1e-3, 0.01, 0.1, 1]
    with pytest.raises(ValueError, match=r"`lambda_min=0` .*from 1e-10"):
        axis_values(settings["lambda_min"], 0, 1, 5)
    with pytest.raises(ValueError, match="Put the lower first"):
        axis_values(settings["m"], 9, 2, 5)
    with pytest.raises(ValueError, match=r"2,400 fits.*fewer"):
        replace(GRID, starts=400).fits()
    with pytest.raises(ValueError, match="Both axes"):
        replace(GRID, y="m").fits()


def test_repeats_draw_new_data_and_early_finishers_stay_in_the_median(store):
    run = computed(store, "repeats", repeated([FitSpec("picard")], SMALL, 3))
    traces = [record.result.trace for record in run.records().values()]
    third = data_loaders.load_builtin("experiment-b", 2).prepare().matrix
    np.testing.assert_array_equal(traces[2].loss, picard_core.fit(third).trace.loss)
    iterations, (_, median, _) = quantile_curves(traces, "Iterations")
    middle = sorted(len(trace.loss) - 1 for trace in traces)[1]
    assert np.all(median[iterations >= middle] < 1e-7)
    assert np.all(median[iterations <= middle - 1] > 1e-7)


def test_only_experiment_bs_laplace_sources_are_stable(store):
    run = computed(store, "stability", refits(FitSpec("picard"), 15, resample=True))
    results = [record.result for record in run.records().values()]
    stability = stability_of([result.unmixing for result in results], PROBLEM.spectrum)
    correlations = np.corrcoef(PROBLEM.true_sources[:5], results[0].sources(PROBLEM.matrix))[:5, 5:]
    is_laplace = np.isin(range(15), match(correlations).second)
    assert stability.index[is_laplace].min() > 0.9 > 0.8 > stability.index[~is_laplace].max()
    assert stability.best_match[is_laplace].min() > 0.99
    assert 0.55 < stability.best_match[~is_laplace].mean() < 0.8
