"""Fits on two halves: MIR on the unseen one, and the components that reappear."""

import json
from dataclasses import replace

import mne
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.optimize
import scipy.stats

import data_loaders
import picard_core
import picard_lab
from picard_lab.analysis.fitting import best_start
from picard_lab.analysis.split_half import Halves, find_cut, plan_halves, sphering_matrix
from picard_lab.cli import main
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.model.split_half import SplitHalf, UnseenMir
from picard_lab.runs.outcome import unseen_rows, unseen_verdict
from picard_lab.runs.task import Task, run_task
from picard_lab.store.spec import RunSpec
from tests.support.runs import SMALL, spec_and_problem


def mixed(sources, seed=0):
    n = len(sources)
    return np.random.default_rng(seed).standard_normal((n, n)) @ sources


def laplace(n, length, seed=1):
    return np.random.default_rng(seed).laplace(size=(n, length))


def problem_of(matrix):
    return data_loaders.load(matrix).prepare()


def raw_of(matrix):
    names = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"][: len(matrix)]
    return mne.io.RawArray(1e-5 * matrix, mne.create_info(names, 100, "eeg"), verbose=False)


def summary_of(capsys, *arguments):
    assert main(["fit", *map(str, arguments), "--split-half", "--json"]) == 0
    printed = capsys.readouterr()
    return json.loads(printed.out), printed.err


def plain_mir(X, W):
    def bits(rows):
        return scipy.stats.differential_entropy(rows, base=2, axis=1, method="van es").sum()

    return np.log2(abs(np.linalg.det(W))) + bits(X) - bits(W @ X)


def plain_count(X, first, second):
    r = np.abs(np.corrcoef(first @ X, second @ X)[: len(first), len(first) :])
    return (r[scipy.optimize.linear_sum_assignment(-r)] > 0.9).sum()


def test_both_measures_agree_with_a_plain_computation():
    sources = laplace(8, 12_000)
    sources[3:] = np.random.default_rng(2).standard_normal((5, 12_000))
    X = mixed(sources)
    found = picard_lab.run_ica(X, split_half=True)._state.split_half
    parts = X[:, :6000], X[:, 6000:]
    fits = [picard_core.fit(part, seed=seed).unmixing for seed, part in enumerate(parts, 1)]
    spheres = [np.linalg.inv(scipy.linalg.sqrtm(np.cov(part))) for part in parts]
    mir, sphering = (np.mean(list(map(plain_mir, parts[::-1], W))) for W in (fits, spheres))
    assert found.unseen.mir == pytest.approx(mir, abs=0.01)
    assert found.unseen.sphering == pytest.approx(sphering, abs=0.01)
    assert found.unseen.beats_sphering
    assert found.n_reappearing == plain_count(X, *fits) < 8
    assert found.n_reappearing_by_sphering == plain_count(X, *spheres) == 8


def test_the_components_that_reappear_are_the_sources_that_can_be_found():
    sources = laplace(12, 20_000)
    sources[4:] = np.random.default_rng(2).standard_normal((8, 20_000))
    analysis = picard_lab.run_ica(mixed(sources), split_half=True)
    is_true = np.abs(np.corrcoef(analysis.sources(), sources[:4])[:12, 12:]).max(axis=1) > 0.98
    table = analysis.components
    assert is_true.sum() == 4
    assert table["reappears"].tolist() == is_true.tolist()
    assert (table["reappearance"] > 0.9).tolist() == is_true.tolist()
    assert "reappears" not in picard_lab.run_ica(mixed(sources[:3])).components


def test_a_component_between_two_that_differ_does_not_reappear():
    def turned(degrees):
        c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        return scipy.linalg.block_diag([[c, s], [-s, c]], 1)

    X = laplace(3, 20_000)
    halves = [replace(picard_core.fit(X), unmixing=turned(each)) for each in (-20, 20)]
    found = Halves(problem_of(X), 10_000).assess(np.eye(3), halves)
    assert found.correlations == pytest.approx([np.cos(np.radians(40))] * 2 + [1], abs=0.02)


def test_a_half_is_whitened_and_fitted_without_the_other_and_from_its_own_start():
    X = mixed(laplace(4, 4000))
    X[:, 2000:] = 3 + mixed(laplace(4, 2000, 5), 7)
    first, second = plan_halves(FitSpec("picard"), 2000, 4000)
    assert len({first.seed, second.seed, None}) == 3
    for spec, part in ((first, X[:, :2000]), (second, X[:, 2000:])):
        result = best_start(problem_of(X), spec, FitOptions(n_components=3), 1)[1]
        alone = picard_core.fit(part, n_components=3, seed=spec.seed)
        np.testing.assert_allclose(result.unmixing, alone.unmixing, atol=1e-6)
        np.testing.assert_allclose(result.mean, part.mean(axis=1))


def test_a_half_takes_its_own_boundaries_to_the_solver_here_and_in_the_worker():
    runs = [raw_of(mixed(laplace(4, length, length))) for length in (700, 1300, 900, 1100)]
    problem = data_loaders.load(mne.concatenate_raws(runs, verbose=False)).prepare()
    specs = plan_halves(FitSpec("picard-tf"), find_cut(problem), 4000)
    spec = RunSpec.of("halves", SMALL, problem, specs, FitOptions(max_iter=3))
    for index, (part, boundary) in enumerate([(slice(2000), 700), (slice(2000, None), 900)]):
        alone, blind = (
            picard_core.fit(
                problem.matrix[:, part], "picard-tf", max_iter=3, seed=index + 1, boundaries=each
            ).trace.loss[-1]
            for each in ([boundary], [])
        )
        assert alone != pytest.approx(blind, abs=1e-5)
        here = best_start(problem, specs[index], spec.fit_options, 1)[1]
        there = run_task(Task.of(spec, index), problem.matrix, None)
        assert [here.trace.loss[-1], there.trace.loss[-1]] == pytest.approx([alone] * 2, abs=1e-7)


def test_the_noise_is_twice_the_spread_of_the_gain_on_fresh_data():
    mixing = np.array([[1, 0.6], [-0.3, 1]])
    true = replace(picard_core.fit(laplace(2, 500)), unmixing=np.linalg.inv(mixing))
    gains, noises = [], []
    for seed in range(40):
        halves = Halves(problem_of(mixing @ laplace(2, 4000, seed)), 2000)
        found = halves.assess(true.unmixing, [true, true]).unseen.information
        gains.append(found.gain)
        noises.append(found.noise())
    assert np.mean(noises) == pytest.approx(2 * np.std(gains), rel=0.4)


def test_after_an_average_reference_sphering_still_stays_near_the_channels():
    X = (np.eye(8) + 0.2) @ laplace(8, 5000)
    X -= X.mean(axis=0)
    sphered = sphering_matrix(X, 7) @ X
    np.testing.assert_allclose(np.cov(sphered, bias=True), np.eye(7), atol=1e-8)
    assert np.abs(np.corrcoef(sphered, X)[:7, 7:]).max(axis=1).min() > 0.9


@pytest.mark.parametrize(
    ("lengths", "bad", "cut"),
    [
        ([4000], None, 2000),
        ([1500, 2500], None, 1500),
        ([1100, 1200, 1700], None, 2300),
        ([400, 3600], None, 2000),  # a tenth is no half
        ([1500, 2500], (2, 3), 1200),
        ([4000], (11, 2), 1900),  # a span that is left out is no run's end
    ],
)
def test_the_cut_falls_between_runs_where_that_leaves_two_fair_parts(lengths, bad, cut):
    runs = [raw_of(mixed(laplace(4, length, length))) for length in lengths]
    raw = mne.concatenate_raws(runs, verbose=False)
    if bad:
        raw.annotations.append(*bad, "BAD_movement")
    assert find_cut(data_loaders.load(raw).prepare()) == cut


def test_a_signal_that_is_flat_in_one_half_costs_the_mir_and_not_the_fit():
    sources = laplace(4, 6000)
    X = np.vstack([mixed(sources[:3]), sources[3] * (np.arange(6000) >= 3000)])
    analysis = picard_lab.run_ica(X, split_half=True, n_components=4)
    assert analysis.components["reappears"].sum() == 3
    assert any("the halves span different dimensions" in note for note in analysis.notes)


def test_what_cannot_be_halved_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="15 samples, too few to fit 16 signals"):
        picard_lab.run_ica(laplace(16, 30), signals_in="rows", split_half=True)
    with pytest.raises(ValueError, match="no solver to fit its halves"):
        picard_lab.run_ica(laplace(3, 300), split_half=True, ica="made-ica.fif")
    silent = replace(problem_of(laplace(3, 400)), matrix=laplace(3, 400) * (np.arange(400) > 250))
    with pytest.raises(ValueError, match="first half of these data is constant"):
        find_cut(silent)


def test_only_too_few_samples_are_called_too_few(tmp_path, capsys):
    np.save(short := tmp_path / "short.npy", (np.eye(24) + 0.1) @ laplace(24, 240))
    summary, complaints = summary_of(capsys, short)
    assert summary["mir_gain"] > summary["mir_noise"]
    assert summary["split_half"]["unseen_mir_gain"] < 0
    assert "the samples are few for 24 components. Try --n-components 12." in complaints
    # Sphering is the answer here, and every component is found all the same.
    np.save(ample := tmp_path / "ample.npy", (np.eye(3) + 0.1) @ laplace(3, 20_000))
    summary, complaints = summary_of(capsys, ample)
    assert summary["split_half"]["unseen_mir_gain"] < summary["split_half"]["unseen_mir_noise"]
    assert summary["split_half"]["reappears"] == [True] * 3
    assert "sphering" not in complaints
    assert not summary_of(capsys, short, "--max-iter", 1)[0]["split_half"]["is_short"]


@pytest.mark.slow
def test_the_command_and_a_study_write_the_same_columns(tmp_path, capsys):
    sources = laplace(8, 8000)
    sources[3:] = np.random.default_rng(2).standard_normal((5, 8000))
    (folder := tmp_path / "in").mkdir()
    raw_of(mixed(sources)).save(path := folder / "one_raw.fif", verbose=False)
    only = ["--exports", "components.tsv"]
    found = summary_of(capsys, path, "--out", tmp_path / "fit", *only)[0]["split_half"]
    assert 3 <= sum(found["reappears"]) < 8
    assert main(["study", str(folder), "--out", str(tmp_path / "all"), "--split-half", *only]) == 0
    for out in ("fit", "all"):
        (written,) = (tmp_path / out).rglob("*components.tsv")
        table = pd.read_csv(written, sep="\t")
        assert table["reappears"].tolist() == found["reappears"]
        assert table["reappearance"].tolist() == pytest.approx(found["reappearance"], abs=1e-3)


@pytest.mark.slow
def test_a_scan_is_halved_by_voxels_and_says_so(tmp_path):
    rng = np.random.default_rng(0)
    series = rng.laplace(size=(14, 14, 14, 3)) @ rng.standard_normal((3, 40))
    scan = nib.Nifti1Image(1000 + series + 0.05 * rng.standard_normal(series.shape), np.eye(4))
    scan.to_filename(tmp_path / "bold.nii")
    analysis = picard_lab.run_ica(tmp_path / "bold.nii", n_components=3, split_half=True)
    assert any(
        "3 of 3 components reappear in both halves of the voxels" in n for n in analysis.notes
    )
    analysis.export(tmp_path / "out", "components.tsv")
    table = pd.read_csv(tmp_path / "out" / "components.tsv", sep="\t")
    assert table["reappears"].tolist() == [True] * 3


@pytest.mark.parametrize(
    ("gains", "said"),
    [
        (
            (0.05, -1),
            "No solver separated measurably better than sphering alone on the unseen half.",
        ),
        ((1, 2), "L-BFGS separated best on the unseen half: 1.000 ± 0.143 bits per sample more"),
        (
            (1, 1.05),
            "L-BFGS gained 1.050 ± 0.101 bits per sample over sphering on the unseen half,",
        ),
        ((1,), "Picard H2 gained 1.000 ± 0.101 bits per sample over sphering on the unseen half."),
    ],
)
def test_reappearing_never_passes_for_a_gain(store, gains, said):
    spec, _ = spec_and_problem(store, fits=[FitSpec("picard"), FitSpec("lbfgs")])
    swings = 0.4 * np.array([[1, -1, 1, -1], [1, 1, -1, -1]]).repeat(16, axis=1)
    findings = {
        index: SplitHalf(9, [1, 1], 2, 2, True, UnseenMir(5 + gain, 5, swings[index].tolist()))
        for index, gain in enumerate(gains)
    }
    assert said in unseen_verdict(spec, findings)
    sphering, *rows = unseen_rows(spec, findings)
    assert list(sphering.values()) == ["Sphering alone", "5.000", "", "2 of 2, trivially"]
    remarks = [row["Over sphering"].partition(", ")[2] for row in rows]
    assert remarks == [{0.05: "within noise", -1: "no gain"}.get(gain, "") for gain in gains]


@pytest.mark.parametrize(
    ("files", "cut", "sphering", "unseen", "is_short"),
    [
        (["eeglab_data.set"], 15_252, 59.25, 59.91, False),
        (["S001R03.edf", "S001R07.edf"], 20_000, 154.35, 154.02, True),
    ],
)
def test_real_recordings_give_what_was_measured_apart_from_the_product(
    shared, capsys, files, cut, sphering, unseen, is_short
):
    paths = [shared / "eeg" / name for name in files]
    summary, complaints = summary_of(capsys, *paths, "--solver", "picard-adaptive", "--tol", 1e-4)
    found = summary["split_half"]
    assert (found["cut"], found["is_short"]) == (cut, is_short)
    assert found["sphering_mir"] == pytest.approx(sphering, abs=0.01)
    assert found["unseen_mir"] == pytest.approx(unseen, abs=0.1)  # optima differ by so much
    assert 1 <= found["n_reappearing"] <= 3
    assert found["n_reappearing_by_sphering"] >= summary["n_components"] - 1
    advice = "the recording is short for 64 components. Try --n-components 32 or --solver picard-tf"
    assert (advice in complaints) == is_short
