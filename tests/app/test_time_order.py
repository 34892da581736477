"""Where time jumps, from a recording to every place that fits it, and the remedies of the notes."""

import runpy

import mne
import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import data_loaders
import picard_core
import picard_lab
from picard_lab.analysis.resampling import block_length, drawn_again
from picard_lab.cli import main
from picard_lab.model.plans import LAST_STRETCH, SweepGrid, refits
from picard_lab.model.spec import DataRef, FitOptions, FitSpec
from picard_lab.runs.sweep_report import python_line
from picard_lab.runs.task import Task, run_task
from picard_lab.store.data import problem_of
from picard_lab.store.marks import analysis_of
from picard_lab.store.schema import to_json
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store
from picard_lab.ui.components.distribution import distribution
from tests.support.mixtures import coloured_mixture, matched_correlations
from tests.support.runs import computed, spec_and_problem

TF = "picard-tf"
X = 1e-5 * coloured_mixture(4, 6000)[0]
INFO = mne.create_info(["Fz", "Cz", "Pz", "Oz"], 100, "eeg")
BOUNDARIES = (1000, 2800)


def two_runs():
    """Of 30 s each, the first with a bad span from 10 to 12 s."""
    runs = [mne.io.RawArray(half, INFO, 70, verbose=False) for half in np.split(X, 2, axis=1)]
    runs[0].set_annotations(mne.Annotations([10], [2], ["BAD_cough"]))
    return mne.concatenate_raws(runs, verbose=False)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    two_runs().save(path := tmp_path_factory.mktemp("runs") / "two_raw.fif", verbose=False)
    return path


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Store(tmp_path_factory.mktemp("store"))


@pytest.fixture(scope="module")
def data(store, file):
    with file.open("rb") as stream:
        return store.add_upload([(file.name, stream)])


@pytest.fixture(scope="module")
def wanted(file):
    matrix = data_loaders.load(file).prepare().matrix
    result = picard_core.fit(matrix, TF, boundaries=BOUNDARIES)
    assert abs(result.trace.loss[-1] - picard_core.fit(matrix, TF).trace.loss[-1]) > 1e-4
    return result


def test_a_problem_tells_of_runs_spans_epochs_and_gaps(file):
    assert data_loaders.load(file).prepare().boundaries == BOUNDARIES
    epochs = mne.EpochsArray(np.stack(np.split(X, 3, axis=1)), INFO, verbose=False)
    assert data_loaders.load(epochs).prepare().boundaries == (2000, 4000)
    table = pd.DataFrame(X.T.copy(), columns=list("abcd"))
    table.iloc[[0, 500, 501, 900], 2] = np.nan
    assert data_loaders.load(table).prepare().boundaries == (499, 897)


@pytest.mark.parametrize("name", ["simulated-fmri", "photographs"])
def test_voxels_and_patches_have_no_time_order_and_a_stored_run_knows(store, name):
    spec, problem = spec_and_problem(
        store, fits=[FitSpec(TF)], data=DataRef("builtin", name), max_iter=1, n_components=4
    )
    stored = RunSpec.from_json(to_json(spec))
    assert stored.boundaries == "all"
    assert run_task(Task.of(stored, 0), problem.matrix, None).diagnoses == ["no_time_structure"]


def test_a_race_replays_and_draws_no_density(store, data, wanted):
    run = computed(store, "race", [FitSpec("picard"), FitSpec(TF)], data)
    assert run.spec.boundaries == BOUNDARIES
    result, frames = run.record(1).result, run.replay(1)
    np.testing.assert_allclose(result.trace.loss, wanted.trace.loss)
    np.testing.assert_allclose(frames.result_at(-1, result).unmixing, wanted.unmixing, rtol=1e-5)
    drawn = distribution(analysis_of(store, run, 1), 0)
    assert [each.name for each in drawn.data] == ["Source", "Gaussian"]


def test_a_batch_gets_the_boundaries_and_resamples_whole_blocks(store, data, wanted):
    fit = FitSpec(TF)
    block = block_length(problem_of(store, data).matrix, fit.method.criterion)
    spec, problem = spec_and_problem(store, "stability", refits(fit, 2, True, block), data)
    plain, resampled = (run_task(Task.of(spec, at), problem.matrix, None) for at in (0, 1))
    np.testing.assert_allclose(plain.trace.loss, wanted.trace.loss)
    drawn = drawn_again(5800, 1, block)
    jumps = [
        at for at in range(1, 5800) if drawn[at] - drawn[at - 1] != 1 or drawn[at] in BOUNDARIES
    ]
    direct = picard_core.fit(problem.matrix[:, drawn], TF, seed=1, boundaries=jumps)
    assert block == 116
    np.testing.assert_allclose(resampled.trace.loss, direct.trace.loss)
    found = (each.sources(problem.matrix) for each in (plain, resampled))
    assert matched_correlations(*found).min() > 0.99


def test_a_sweeps_cells_go_on_to_the_same_optimum(store, data, wanted):
    fits = SweepGrid([TF], "m", [0, 7], "lambda_min", [0.01, 1.0], map=LAST_STRETCH).fits()
    spec, problem = spec_and_problem(store, "sweep", fits, data)
    results = [run_task(Task.of(spec, at), problem.matrix, None) for at in range(len(fits))]
    cells = [each for each, fit in zip(results, fits, strict=True) if not fit.search_only]
    assert [each.status for each in cells] == ["converged"] * 4
    np.testing.assert_allclose([each.trace.loss[-1] for each in cells], wanted.trace.loss[-1])
    assert len({tuple(each.trace.gradient_norm) for each in cells}) > 1


def test_run_ica_and_a_sweeps_line_get_the_boundaries(file, wanted):
    analysis = picard_lab.run_ica(file, solver=TF)
    np.testing.assert_allclose(analysis.result.trace.loss, wanted.trace.loss)
    names = {"picard_core": picard_core, "problem": data_loaders.load(file).prepare()}
    exec(python_line(FitSpec(TF), FitOptions()), names)
    np.testing.assert_allclose(names["result"].trace.loss, wanted.trace.loss)


@pytest.mark.slow
def test_the_command_exports_and_its_script_repeats_it(file, wanted, tmp_path, monkeypatch):
    assert main(["fit", str(file), "--solver", TF, "--exclude", "0", "--out", str(tmp_path)]) == 0
    with np.load(tmp_path / "result.npz") as stored:
        np.testing.assert_allclose(stored["unmixing"], wanted.unmixing, rtol=1e-5)
    (ica,) = tmp_path.glob("*ica.fif")
    assert mne.preprocessing.read_ica(ica, verbose=False).method == TF
    (tmp_path / file.name).write_bytes(file.read_bytes())
    monkeypatch.chdir(tmp_path)
    again = runpy.run_path("reproduce.py")["result"]
    np.testing.assert_allclose(again.trace.loss, wanted.trace.loss)


def test_fit_mne_ica_finds_the_boundaries(monkeypatch):
    seen, fit = [], picard_core.fit

    def spy(*arguments, **options):
        seen.append(options["boundaries"])
        return fit(*arguments, **options)

    monkeypatch.setattr(picard_core, "fit", spy)
    picard_lab.fit_mne_ica(two_runs(), TF)
    picard_lab.fit_mne_ica(two_runs(), TF, reject_by_annotation=False)
    picard_lab.fit_mne_ica(mne.EpochsArray(np.stack(np.split(X, 3, 1)), INFO, verbose=False), TF)
    assert seen == [BOUNDARIES, (3000,), (2000, 4000)]


def show_doubts(folder):
    from picard_lab.store.run import Run
    from picard_lab.ui.shared.doubts import fit_doubts, race_doubts

    run = Run(folder)
    fit_doubts(run, 0, run.record(0).result)
    race_doubts(run, run.records())


@pytest.mark.parametrize(
    ("solver", "remedy"), [(TF, "Adaptive Picard"), ("picard-adaptive", "Time-frequency Picard")]
)
def test_the_page_offers_the_other_solver(store, data, solver, remedy):
    chosen = DataRef("builtin", "experiment-b") if solver == TF else data
    run = computed(store, "race", [FitSpec(solver)], chosen, tol=1e-4)
    page = AppTest.from_function(show_doubts, args=(run.folder,), default_timeout=60).run()
    labels = [button.label for button in page.button]
    assert labels == [f"Refit with {remedy}", f"Refit, against {remedy}"]
    assert remedy in page.warning[0].value.replace("\\", "")
