"""The headless way from files to a marked result, and what Recommended chooses on it."""

import json
import runpy

import numpy as np
import pytest

import data_loaders
from picard_lab.analysis.workflow import resolve
from picard_lab.cli import main
from picard_lab.model.config import Config


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(0)
    mixed = rng.laplace(size=(3000, 3)) @ rng.standard_normal((3, 3))
    np.savetxt(tmp_path / "mixed.csv", mixed, delimiter=",", header="a,b,c", comments="")
    return tmp_path / "mixed.csv"


def test_recommended_tells_its_choices_and_its_script_repeats_it(table, capsys, monkeypatch):
    out = table.parent / "out"
    assert main(["fit", str(table), "--recommended", "--json", "--out", str(out)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["solver"] == "picard-adaptive"
    assert any(note.startswith("Recommended: Adaptive Picard") for note in summary["notes"])
    monkeypatch.chdir(out)
    runpy.run_path("reproduce.py")
    assert np.allclose(np.load("reproduced.npz")["unmixing"], np.load("result.npz")["unmixing"])


def test_explicit_choices_overrule_and_any_picard_gets_the_shortcuts(table):
    def chosen(**asked):
        return resolve(data_loaders.load(table), Config(recommended=True, **asked))[0]

    picard = chosen(solver="picard")
    assert (picard.fit_spec().settings["h2_every"], picard.fit_spec().settings["coarse_start"]) == (
        3,
        True,
    )
    assert not any("Adaptive" in reason for reason in picard.reasons)
    assert chosen(settings={"h2_every": 1}).fit_spec().settings["h2_every"] == 1
    assert chosen(solver="fastica").reasons == ()
    assert chosen(options={"sample_rate": 50}).options["sample_rate"] == 50


@pytest.mark.parametrize(
    ("flags", "said"),
    [(["--remove", "noise"], "Use --exclude"), (["--threshold", "0.5"], "only qualifies --remove")],
)
def test_a_rule_that_cannot_apply_is_refused(table, capsys, flags, said):
    assert main(["fit", str(table), *flags]) == 1
    assert said in capsys.readouterr().err


def test_recommended_fits_no_more_components_than_a_tables_samples_support(
    shared, tmp_path, capsys
):
    path = shared / "vendors" / "peach_spectra_brix.csv"
    assert main(["fit", str(path), "--recommended", "--out", str(tmp_path / "out")]) == 0
    said = capsys.readouterr().out
    assert "Unless you set a number, 14 components: the most that 600 samples support" in said
    assert "converged after" in said
    assert "No component was removed" in said
    weights = np.loadtxt(
        tmp_path / "out" / "mixing.csv", delimiter=",", skiprows=1, usecols=range(1, 15)
    )
    np.testing.assert_array_equal(weights, np.load(tmp_path / "out" / "result.npz")["mixing"])
    assert weights.shape == (50, 14)
