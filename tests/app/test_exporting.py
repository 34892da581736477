"""An export is faithful, says what it lost, or fails in our own words."""

import numpy as np
import pytest

from picard_lab.cli import main
from picard_lab.kinds.images.atoms import shape_of
from picard_lab.kinds.table.kind import KIND
from picard_lab.model.export import Export
from picard_lab.model.spec import FitSpec
from tests.support.mixtures import laplace_mixture


def fit_with(write, tmp_path, *more):
    np.save(tmp_path / "x.npy", laplace_mixture(3, 500)[0])
    KIND.exports.insert(0, Export("odd.bin", "", write))
    try:
        return main(["fit", str(tmp_path / "x.npy"), "--out", str(tmp_path / "out"), *more])
    finally:
        del KIND.exports[0]


def test_a_loss_is_told_and_is_no_failure(tmp_path, capsys):
    assert fit_with(lambda analysis, path: ["Names were cut."], tmp_path) == 0
    assert "odd.bin: Names were cut." in capsys.readouterr().err
    assert (tmp_path / "out" / "not-kept.txt").read_text() == "odd.bin: Names were cut.\n"
    assert fit_with(lambda analysis, path: None, tmp_path, "--overwrite") == 0
    assert not (tmp_path / "out" / "not-kept.txt").exists()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda: FitSpec("picard", seed=-1), "--seed -1 is not allowed"),
        (lambda: np.linalg.inv(np.zeros((2, 2))), "This is a fault in Picard Lab"),
        (lambda: shape_of(np.ones(4)), "This is a fault in Picard Lab"),
        (lambda: {}["inner"], "This is a fault in Picard Lab"),
    ],
)
def test_a_failure_leaves_the_others_and_no_half_file(tmp_path, capsys, fault, words):
    def write(analysis, path):
        path.write_bytes(b"half")
        fault()

    assert fit_with(write, tmp_path) == 1
    assert f"odd.bin was not written: {words}" in capsys.readouterr().err
    assert not (tmp_path / "out" / "odd.bin").exists()
    assert (tmp_path / "out" / "sources.csv").exists()
