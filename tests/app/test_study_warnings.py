"""A study says where the removal that it was asked for did not happen."""

import csv

import pytest

from picard_lab.store.marks import change_excluded
from tests.support.studies import Lab, fit_in_this_process, save


@pytest.mark.slow
def test_a_removal_that_finds_nothing_is_in_the_json_the_table_and_the_index(tmp_path, monkeypatch):
    fit_in_this_process(monkeypatch)
    lab, options = Lab(tmp_path / "data", tmp_path / "out"), ["--remove", "heart"]
    save(lab.folder / "anna_raw.fif", 0)  # white noise, in which nothing beats
    [row] = lab.run(*options).values()
    [warning] = row["warnings"]
    assert (row["removed"], row["labels_not_found"]) == ([], ["heart beat"])
    assert "heart beat" in warning
    with (lab.out / "summary.tsv").open(encoding="utf-8") as stream:
        assert next(csv.DictReader(stream, delimiter="\t"))["warnings"] == warning
    index = (lab.out / "index.html").read_text("utf-8")
    assert warning in index
    assert "1 in which what was to be removed was not found" in index

    change_excluded(lab.runs()["anna_raw.fif"], 0, {1: True})  # so the row is made from the store
    assert lab.run(*options)["anna_raw.fif"]["warnings"] == [warning]
    assert lab.run("--overwrite")["anna_raw.fif"]["warnings"] == []
