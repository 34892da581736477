import csv
import json
import os
import runpy
import zipfile
from html.parser import HTMLParser

import numpy as np
import pytest

import picard_core
from picard_lab.analysis.exporting import exports_for, write_zip
from picard_lab.cli import main
from picard_lab.model.spec import FitSpec
from picard_lab.store.marks import analysis_of
from tests.support.mixtures import laplace_mixture
from tests.support.runs import computed

X = laplace_mixture(3, 2000)[0]
NAMES = ["=1+1", "<b>x</b>", "a\"b'c"]
FILE = "it's {x} &lt;.csv" if os.name == "nt" else "it's {x} <i>.csv"


@pytest.fixture
def table(tmp_path):
    with (tmp_path / FILE).open("w", newline="") as stream:
        csv.writer(stream).writerows([NAMES, *X.T.tolist()])
        return stream.name


def assert_reproduces(folder, monkeypatch):
    monkeypatch.chdir(folder)
    runpy.run_path("reproduce.py")
    with np.load("result.npz") as exported, np.load("reproduced.npz") as again:
        np.testing.assert_array_equal(again["unmixing"], exported["unmixing"])


def test_fit_takes_settings_and_prints_json(table, capsys):
    assert (
        main(["fit", table, "--json", "--solver", "picard-h1", "--m", "2", "--n-components", "2"])
        == 0
    )
    summary, direct = json.loads(capsys.readouterr().out), picard_core.fit(X, "picard-h1", 2, m=2)
    assert (summary["status"], summary["n_iter"], summary["n_components"]) == (
        "converged",
        direct.n_iter,
        2,
    )
    assert summary["loss"] == pytest.approx(direct.trace.loss[-1], abs=1e-12)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["missing.edf"], "missing.edf"),
        (["--solver", "jade"], "--solver jade is unknown"),
        (["--solver", "infomax", "--m", "3"], "not a setting of infomax"),
        (["--prepare", "colour=red"], "not an option"),
        (["--exclude", "3"], "from 0 to 2"),
        (["--solver", "infomax", "--step-size", "100"], "diverged"),
    ],
)
def test_failures_exit_non_zero_with_a_message(table, capsys, more, message):
    assert main(["fit", table, *more]) == 1
    assert message in capsys.readouterr().err


def test_exports_read_back_keep_names_as_text_and_never_overwrite_in_silence(
    table, tmp_path, monkeypatch, capsys
):
    out, direct = tmp_path / "out", picard_core.fit(X)
    assert main(["fit", table, "--out", str(out), "--exclude", "1"]) == 0
    with np.load(out / "result.npz", allow_pickle=False) as result:
        assert result["signal_names"].tolist() == NAMES
        np.testing.assert_allclose(result["unmixing"], direct.unmixing, atol=1e-9)
    trace = np.genfromtxt(out / "trace.csv", delimiter=",", names=True)
    np.testing.assert_allclose(trace["loss"], direct.trace.loss, atol=1e-7)
    settings = json.loads((out / "settings.json").read_text())
    assert (
        settings["excluded"],
        settings["fit"]["settings"]["m"],
        len(settings["input_sha256"]),
    ) == ([1], 7, 1)
    for path in out.glob("*.csv"):
        assert not any(
            cell.startswith("=")
            for row in csv.reader(path.read_text("utf-8").splitlines())
            for cell in row
        )
    texts, parser = [], HTMLParser()
    parser.handle_data = texts.append
    parser.feed((out / "report.html").read_text("utf-8"))
    assert ", ".join(NAMES) in texts
    assert f"Picard H2 on {FILE}" in texts
    assert any("Ablin" in text for text in texts)
    assert_reproduces(out, monkeypatch)
    assert main(["fit", table, "--out", str(out)]) == 1
    assert "is not empty" in capsys.readouterr().err
    assert main(["fit", table, "--out", str(out), "--overwrite"]) == 0


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("eeg/eeglab_data.set", ["--prepare", "high_pass=2", "--seed", "3", "--n-components", "8"]),
        ("fmri/group/sub-0[01]*", ["--n-components", "6"]),
        ("images/c*", ["--prepare", "patch_side=4", "--prepare", "n_patches=4000"]),
        ("audio/*", ["--solver", "picard-o"]),
    ],
)
def test_the_script_reproduces_each_kind(shared, tmp_path, monkeypatch, pattern, options):
    paths = [str(path) for path in sorted(shared.glob(pattern))]
    assert main(["fit", *paths, *options, "--out", str(tmp_path / "out")]) == 0
    assert not (tmp_path / "out" / "not-written.txt").exists()
    assert_reproduces(tmp_path / "out", monkeypatch)


def test_the_pages_zip_reproduces_a_resampled_fit_that_ran_out_of_time(
    store, tmp_path, monkeypatch
):
    fit = FitSpec("lbfgs", resample_seed=4)
    run = computed(store, "stability", [fit], max_seconds=0.002)
    analysis = analysis_of(store, run, 0)
    assert analysis.result.status == "timeout"
    write_zip(analysis, exports_for(analysis), {}, tmp_path / "out.zip")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        archive.extractall(tmp_path / "out")
    assert_reproduces(tmp_path / "out", monkeypatch)


@pytest.mark.slow
def test_the_papers_panels_run_and_resume_without_a_browser(capsys):
    tables = []
    for _ in range(2):
        assert main(["paper", "--panels", "b", "--seeds", "2"]) == 0
        tables.append(capsys.readouterr().out)
    assert "| Picard H2 | 2 of 2 |" in tables[0]
    assert "| Infomax | 0 of 2 |" in tables[0]
    assert tables[0] == tables[1]  # to the millisecond: nothing was computed again
