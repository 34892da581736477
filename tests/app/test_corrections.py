"""What Apply makes of the roles table."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError
from picard_lab.analysis.preparing import in_place
from picard_lab.ui.data.corrections import Corrections, corrected
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.workspace import from_folder
from tests.support.links import make_link
from tests.support.scans import phantom, save


def test_corrections_add_up_and_one_that_is_taken_back_leaves_no_trace(tmp_path):
    values = np.random.default_rng(0).laplace(size=(100, 4))
    pd.DataFrame(values, columns=["a", "b", "c", "target"]).to_csv(tmp_path / "x.csv", index=False)
    data = in_place("x.csv", [tmp_path / "x.csv"])
    for edit in ({"a": "auxiliary"}, {"b": "not used"}, {"a": "signal"}, {"target": "signal"}):
        data = corrected(data, {}, Corrections(None, edit))
    assert data.options == {"roles": {"b": "not used", "target": "signal"}}  # an answer is kept


def test_a_chosen_file_brings_its_companions_but_none_from_outside(tmp_path, monkeypatch):
    (folder := tmp_path / "data").mkdir()
    monkeypatch.setattr(CONFIG, "data_folder", folder)
    volumes = phantom(n_volumes=6)[0]
    scans = [save(folder / f"sub-01_task-a_echo-{echo}_bold.nii", volumes) for echo in (1, 2)]
    inside, link = (scan.with_suffix(".json") for scan in scans)
    for path in (inside, tmp_path / "outside.json"):
        path.write_text('{"RepetitionTime": 2.5}')
    make_link(link, tmp_path / "outside.json")
    data = from_folder(folder, ["echoes"], scans)
    assert str(inside) not in data.files
    assert str(inside) in corrected(data, {}, Corrections(None, {scans[0].name: "series"})).files
    with pytest.raises(DataError, match="outside the data folder"):
        corrected(data, {}, Corrections(None, {scans[1].name: "series"}))
