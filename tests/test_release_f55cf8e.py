"""Programs written from the manual of release f55cf8e. They must keep working: never edit them.

What release 23b69e2 had already is in test_release.py.
"""

import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest

import data_loaders
import picard_core
from picard_core import Picard
from picard_lab.cli import main
from tests.support.release_stores import FIXTURE

FITTING = """angle anneal batch-size cg-max-iter cg-tol clean-band coarse-start exports h2-every
    interpolate json kernel kind lambda-min ls-tries m max-iter max-seconds n-components
    no-coarse-start no-interpolate no-original-rate original-rate out overwrite prepare radius
    recommended remove role seed solver starts step-size threshold tol"""
FLAGS = {
    "fit": f"{FITTING} exclude ica",
    "study": f"{FITTING} scheduler",
    "tune": """grid json kernel kind map max-iter max-seconds n-components out overwrite prepare
        role scheduler seed solver starts tol""",
    "fetch": "help",
}
FIT_JSON = """dataset kind n_signals n_samples n_components solver status n_iter gradient_norm loss
    seconds passes mir mir_gain mir_noise signal_names removed cleaning notes"""
CELL_JSON = """solver settings starts converged eligible flaw plateau better_optimum loss passes
    n_iter seconds search_passes stretch_passes ratio ratio_low ratio_high"""
SUMMARY = """recording status n_signals n_bad_channels bad_channels interpolated seconds
    seconds_left_out percent_left_out rank n_components mir solver fit n_iter n_removed removed
    removed_labels percent_variance_removed outlier error derivatives"""
EVERY_KIND = "result.npz trace.csv settings.json report.html reproduce.py"
EEG = "components-ica.fif cleaned.edf components.set components.tsv"
SCAN = "sub-01_task-tap_bold"
EXPORTS = {
    "sub-01_task-go_eeg.fif": f"{EEG} cleaned-raw.fif cleaned-unfiltered-raw.fif",
    "words-epo.fif": f"{EEG} cleaned-epo.fif cleaned-unfiltered-epo.fif",
    f"{SCAN}.nii.gz": f"""maps.nii.gz time_courses.tsv subjects.tsv components.tsv correlations.tsv
        subject_maps/{SCAN}.nii.gz cleaned/{SCAN}.nii.gz cleaned/{SCAN}-aggressive.nii.gz
        melodic.ica/melodic_IC.nii.gz melodic.ica/melodic_mix melodic.ica/melodic_FTmix
        melodic.ica/melodic_ICstats melodic.ica/stats melodic.ica/mean.nii.gz
        melodic.ica/mask.nii.gz melodic.ica/labels.txt""",
    "spectra.csv": "sources.csv mixing.csv cleaned.csv",
    "flute.wav": "sources/ic-0.wav cleaned.wav",
    "wall.png": "atoms.png atoms.npy",
}
OPTIONS = {
    "sub-01_task-go_eeg.fif": {
        **{"high_pass": 2, "low_pass": 45, "notch": 50, "resample": 128, "start": 1, "stop": 15},
        **{"reference": "average", "add_reference": "Cz", "montage": "colin27_1020"},
        **{"channel_types": ["eeg"], "channels": None, "bad_channels": ["O1"]},
        **{"find_bad_channels": False, "find_bad_spans": True, "skip_bad_spans": True},
        **{"bad_spans": [(4, 5)], "roles": {"F3": "not used"}},
    },
    f"{SCAN}.nii.gz": {
        **{"n_components": 4, "smoothing": 4, "mask": "file", "repetition_time": 2.0},
        **{"high_pass": 0.01, "confounds": "motion", "dummy_volumes": 1, "detrend": False},
        **{"onsets": "left: 0, 30 for 10; right: 15, 45 for 10", "standardise": False},
    },
    "spectra.csv": {
        **{"decimal_mark": "point", "signals_in": "rows", "table": None, "encoding": "cp1250"},
        **{"columns": ["w", "x", "y"], "sample_rate": 10, "high_pass": 0.5},
    },
    "flute.wav": {"mix": False, "resample": 4000, "start": 0.01, "stop": 0.15},
    "wall.png": {"patch_side": 4, "n_patches": 200},
}


def files_with(name):
    (path,) = FIXTURE.glob(f"store/uploads/*/{name}")
    return sorted(map(str, path.parent.iterdir()))


def printed(capsys, *line):
    assert main([*map(str, line), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_runs_are_joined_and_channels_are_given_roles(shared):
    runs = [shared / "eeg" / name for name in ("S001R03.edf", "S001R04.edf")]
    problem = data_loaders.load(*runs).prepare(reference="average", notch=60)
    result = picard_core.fit(problem.matrix, "picard-extended", n_components=15)
    assert isinstance(problem.cleaned(result.unmixing, result.mixing, [2]), mne.io.BaseRaw)

    dataset = data_loaders.load(runs[0])
    problem = dataset.prepare(roles={"Fpz.": "auxiliary", "T9..": "not used"})
    same = dataset.prepare(**problem.resolved)
    assert len(problem.signal_names) == 62
    np.testing.assert_array_equal(same.matrix, problem.matrix)


def test_columns_show_their_roles_and_the_best_start_is_kept(shared):
    dataset = data_loaders.load(shared / "signals" / "foetal_ecg.txt")
    roles = [(each.name, each.role, each.evidence, each.in_doubt) for each in dataset.roles()]
    assert [each[1] for each in roles[:9]] == ["time", *["signal"] * 8]
    assert len(dataset.prepare(roles={"Column 9": "auxiliary"}).matrix) == 7

    problem = dataset.prepare()
    fits = [picard_core.fit(problem.matrix, "picard", m=20, seed=seed) for seed in (None, 1, 2, 3)]
    best = min(fits, key=lambda fit: (fit.status != "converged", fit.trace.loss[-1]))
    assert best.status == "converged"


def test_densities_are_learned():
    rng = np.random.default_rng(0)
    sources = np.array([rng.exponential(size=5000), rng.uniform(size=5000), rng.laplace(size=5000)])
    result = picard_core.fit(rng.standard_normal((3, 3)) @ sources, solver="picard-adaptive")
    density = np.exp(result.densities.log_density(0, np.linspace(-4, 4, 81)))
    assert 0.1 * density.sum() == pytest.approx(1, abs=0.1)
    assert len(result.trace.provisional) == len(result.trace.adapted) == result.n_iter + 1
    assert result.notes == []


def test_a_share_of_the_variance_the_shortcuts_and_wide_data():
    X = np.random.default_rng(0).laplace(size=(4, 1000)) * [[10], [10], [10], [0.1]]
    assert (
        picard_core.fit(X, n_components=0.99, h2_every=2, coarse_start=False).mixing.shape[1] == 3
    )
    ica = Picard(n_components=2, h2_every=2, coarse_start=False).fit(X.T)
    assert ica.inverse_transform(ica.transform(X.T)).shape == X.T.shape
    assert (ica.components_.shape, ica.mixing_.shape, ica.mean_.shape) == ((2, 4), (4, 2), (4,))
    assert ica.n_iter_ > 0


@pytest.mark.parametrize("name", OPTIONS)
def test_each_kind_takes_its_options_and_spells_them_out(name):
    dataset = data_loaders.load(*files_with(name))
    problem = dataset.prepare(**OPTIONS[name])
    np.testing.assert_array_equal(dataset.prepare(**problem.resolved).matrix, problem.matrix)


@pytest.mark.parametrize("command", FLAGS)
def test_flags_stay(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    offered = set(capsys.readouterr().out.replace(",", " ").split())
    assert offered >= {f"--{flag}" for flag in FLAGS[command].split()}


@pytest.mark.parametrize("name", EXPORTS)
def test_fit_prints_its_keys_and_writes_its_files(name, tmp_path, capsys):
    more = ["--prepare", "patch_side=3"] if name == "wall.png" else ["--exclude", "0"]
    summary = printed(capsys, "fit", *files_with(name), "--max-iter", 5, *more, "--out", tmp_path)
    assert summary.keys() >= set(FIT_JSON.split())
    wanted = f"{EVERY_KIND} {EXPORTS[name]}".split()
    assert [each for each in wanted if not (tmp_path / each).exists()] == []
    with np.load(tmp_path / "result.npz") as result:
        assert set(result) >= {"unmixing", "mixing", "mean", "signal_names"}
    if name.startswith(SCAN):
        subjects = pd.read_csv(tmp_path / "subjects.tsv", sep="\t")
        assert set(subjects) >= {"subject", "file", "first_row", "n_volumes", "repetition_time"}
        assert subjects["subject"][0] == SCAN


def test_recommended_cleans_by_label_and_an_ica_is_opened(tmp_path, capsys):
    files = files_with("sub-01_task-go_eeg.fif")
    options = ["--recommended", "--remove", "eye blink", "--threshold", 0.9, "--starts", 2]
    options += ["--clean-band", 0.5, 30, "--original-rate", "--interpolate", "--kind", "eeg"]
    options += ["--role", "O2=auxiliary", "--exports", "*.fif", "result.npz"]
    summary = printed(capsys, "fit", *files, *options, "--out", tmp_path)
    assert (summary["solver"], "O2" in summary["signal_names"]) == ("picard-adaptive", False)
    assert mne.io.read_raw(tmp_path / "cleaned-raw.fif", verbose=False).info["lowpass"] == 30
    with np.load(tmp_path / "result.npz") as result:
        assert result["densities"].shape == (summary["n_components"], 8)

    summary = printed(capsys, "fit", *files, "--ica", *files_with("theirs-ica.fif"))
    assert summary["ica"].keys() >= {"name", "sha256", "method"}
    assert (summary["status"], summary["loss"], summary["removed"]) == (None, None, [1])


@pytest.mark.slow
def test_tune_prints_its_keys_and_writes_its_files(tmp_path, capsys):
    options = ["--grid", "m=3,7", "lambda_min=0.01,1", "--starts", 1, "--map", "whole-way"]
    summary = printed(capsys, "tune", *files_with("spectra.csv"), *options, "--out", tmp_path / "o")
    assert summary.keys() >= {"verdict", "remarks", "map", "starts", "default", "best", "winner"}
    assert all(cell.keys() >= set(CELL_JSON.split()) for cell in summary["cells"])
    assert len(summary["cells"]) == 4
    written = {path.name for path in (tmp_path / "o").iterdir()}
    assert written >= {"sweep.tsv", "sweep.json", "sweep.png", "sweep.svg"}


@pytest.mark.slow
def test_a_study_prints_its_keys_and_writes_its_files(tmp_path, capsys):
    (folder := tmp_path / "recordings" / "sub-01" / "eeg").mkdir(parents=True)
    shutil.copy(FIXTURE / "study/recordings/anna_raw.fif", folder / "sub-01_task-rest_eeg.fif")
    shutil.copy(FIXTURE / "study/recordings/ben_raw.fif", tmp_path / "recordings")
    out = tmp_path / "recordings" / "derivatives" / "picard-lab"
    options = ["--recommended", "--remove", "eye blink", "--exports", "cleaned-raw.fif"]
    rows = printed(capsys, "study", tmp_path / "recordings", *options, "--out", out)["recordings"]
    assert [row["status"] for row in rows] == ["done", "done"]
    assert rows[0].keys() >= set(SUMMARY.split())
    assert set(pd.read_csv(out / "summary.tsv", sep="\t")) >= set(SUMMARY.split())
    wanted = ["index.html", "dataset_description.json", ".picard-lab/study.json"]
    wanted.append("sub-01/eeg/sub-01_task-rest_desc-clean_raw.fif")
    wanted.append("sub-benraw/eeg/sub-benraw_desc-clean_raw.fif")
    assert [each for each in wanted if not (out / each).exists()] == []
