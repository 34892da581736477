"""An option has the name of the place where a message is read, and a fault is called ours."""

import numpy as np
import pytest

from picard_errors import DEBUG
from picard_lab.cli import main
from picard_lab.model.keywords import with_controls, with_flags
from tests.support.mixtures import laplace_mixture


@pytest.mark.parametrize(
    ("keyword", "flag", "control"),
    [
        ("`high_pass=500`", "--prepare high_pass=500", "High-pass (Hz) = 500"),
        ("`high_pass=None`", "--prepare high_pass=none", "High-pass (Hz) = empty"),
        ("`reference='Cz'`", "--prepare reference=Cz", "EEG reference = Cz"),
        ("`lambda_min=0`", "--lambda-min 0", "lambda_min=0"),
        ("`interpolate=True`", "--interpolate", "Interpolate bad channels"),
        ("`roles`", "--role NAME=ROLE", "the table of roles"),
        ("a column named `x=1`",) * 3,
    ],
)
def test_a_keyword_becomes_a_flag_or_a_control(keyword, flag, control):
    assert (with_flags(keyword), with_controls(keyword)) == (flag, control)


@pytest.mark.parametrize("fault", [TypeError, ValueError, KeyError])
@pytest.mark.parametrize(
    "place", ["data_loaders.tables.dataset.find_gaps", "picard_lab.analysis.workflow.best_start"]
)
def test_a_fault_of_ours_does_not_blame_the_file(tmp_path, monkeypatch, capsys, place, fault):
    def broken(*arguments):
        raise fault("ours")

    np.save(path := tmp_path / "x.npy", laplace_mixture(3, 500)[0])
    monkeypatch.setattr(place, broken)
    monkeypatch.setenv(DEBUG, "")
    assert main(["fit", str(path)]) == 1
    said = capsys.readouterr().err
    assert "a fault in Picard Lab" in said
    assert "damaged" not in said
    assert "Traceback" not in said
    for words in (["--debug", "fit", str(path)], ["fit", str(path), "--debug"]):
        monkeypatch.setenv(DEBUG, "")
        assert main(words) == 1
        assert "in broken" in capsys.readouterr().err
