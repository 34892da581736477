"""Programs written from the manual of release 23b69e2. They must keep working: never edit them."""

import json

import mne
import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import data_loaders
import picard_core
from data_loaders import DataError, Dataset, Problem
from picard_core import Picard, Result, Status, Trace
from picard_lab import fit_mne_ica
from picard_lab.cli import main
from picard_lab.ui.hosting.places import PAGE_ICONS

SOLVERS = """picard picard-h1 lbfgs quasi-newton-h1 quasi-newton-h2 truncated-newton trust-region
    gradient-descent infomax picard-extended picard-o fastica"""
TRACE = """gradient_norm loss seconds passes step_length tries fallback memory_reset regularised
    cg_iterations"""
JSON = """dataset kind n_signals n_samples n_components solver status n_iter gradient_norm loss
    seconds passes signal_names notes"""
FLAGS = {
    "": "data host join-code no-browser port scheduler workshop",
    "fit": """angle anneal batch-size cg-max-iter cg-tol exclude json kernel lambda-min ls-tries m
        max-iter max-seconds n-components out overwrite prepare radius seed solver step-size tol""",
    "paper": "eeg fmri panels patches scheduler seeds",
}


@pytest.mark.parametrize("solver", SOLVERS.split())
def test_each_solver_fits_a_built_in(solver):
    dataset = data_loaders.load_builtin("experiment-b", seed=0)
    problem = dataset.prepare()
    result = picard_core.fit(problem.matrix, solver, 4, 1e-7, 3, 0, max_seconds=60, kernel="numpy")
    kinds = (Dataset, Problem, Result, Trace)
    for value, kind in zip((dataset, problem, result, result.trace), kinds, strict=True):
        assert isinstance(value, kind)
    assert result.status is Status.max_iter
    assert {len(getattr(result.trace, name)) for name in TRACE.split()} == {result.n_iter + 1}


def test_a_recording_is_fitted_and_cleaned(shared):
    problem = data_loaders.load(shared / "eeg" / "eeglab_data.set").prepare(high_pass=1.0)
    result = picard_core.fit(problem.matrix, solver="picard", m=7, lambda_min=0.01)
    assert result.status == "converged"
    assert result.sources(problem.matrix).shape == (len(problem.signal_names), 30504)
    assert isinstance(problem.cleaned(result.unmixing, result.mixing, [2]), mne.io.BaseRaw)
    pipeline = make_pipeline(StandardScaler(), Picard(n_components=10, solver="picard-o"))
    assert pipeline.fit_transform(problem.matrix.T).shape == (30504, 10)

    raw = mne.io.read_raw_eeglab(shared / "eeg" / "eeglab_data.set", preload=True).filter(1, None)
    cleaned = fit_mne_ica(raw, solver="picard").apply(raw.copy(), exclude=[2])
    assert cleaned.get_data("FPz").max() < raw.get_data("FPz").max() / 3


def test_a_group_of_scans_is_fitted_and_cleaned(shared):
    scans = [shared / "fmri" / "group" / f"sub-{number}_lowres.nii.gz" for number in ("007", "018")]
    problem = data_loaders.load(*scans).prepare(n_components=20)
    result = picard_core.fit(problem.matrix)
    maps = problem.unmasked(result.sources(problem.matrix))
    courses = problem.time_courses(result.mixing, subject=1)
    image = problem.cleaned(result.unmixing, result.mixing, [3, 7], subject=1, aggressive=False)
    assert maps.shape[3] == courses.shape[1] == 20
    assert image.shape == (*maps.shape[:3], len(courses))


def test_columns_are_chosen(shared):
    dataset = data_loaders.load(shared / "signals" / "foetal_ecg.txt")
    assert (
        len(dataset.prepare(columns=dataset.choices()["columns"][-3:], high_pass=0.5).matrix) == 3
    )
    with pytest.raises(DataError):
        data_loaders.load(shared / "signals" / "absent.txt")


def test_the_command_prints_and_writes(tmp_path, capsys):
    np.save(tmp_path / "x.npy", np.random.default_rng(0).laplace(size=(3, 2000)))
    options = ["--m", "15", "--exclude", "0", "--json", "--out", str(tmp_path / "out")]
    assert main(["fit", str(tmp_path / "x.npy"), *options]) == 0
    assert json.loads(capsys.readouterr().out).keys() >= set(JSON.split())
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written >= {"result.npz", "trace.csv", "settings.json", "report.html", "reproduce.py"}


@pytest.mark.parametrize("command", FLAGS)
def test_flags_stay(command, capsys):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    assert set(capsys.readouterr().out.split()) >= {f"--{flag}" for flag in FLAGS[command].split()}


def test_addresses_stay():
    assert PAGE_ICONS.keys() >= {"Data", "Compare", "Components", "Tune", "Learn", "Runs"}
