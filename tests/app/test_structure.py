"""A kind of data is its own folders and its registry lines, and mypy holds it to the contract."""

import re
import subprocess
import sys
from importlib import import_module

import pytest
from streamlit.testing.v1 import AppTest

from data_loaders.built_in import BUILT_INS, BuiltIn
from picard_lab.analysis.components import cleaned, suggested_labels
from picard_lab.analysis.exporting import exports_for, write_exports
from picard_lab.kinds import kind_of
from picard_lab.model.spec import DataRef
from picard_lab.store.marks import analysis_of
from picard_lab.store.schema import PROBLEM, SNAPSHOTS, Entry
from picard_lab.ui.kinds import views_of
from tests.support.recordings import ROOT
from tests.support.runs import computed

LOADER = """
from typing import Any

from data_loaders import Dataset, Problem

class ToyProblem(Problem):
    kind = "toy"

class ToyDataset(Dataset):
    kind = "toy"
    rng: Any

    def _prepare(self, options: Any) -> Problem:
        return ToyProblem(matrix=self.rng.laplace(size=(2, 500)), signal_names=["a", "b"])

def make(name: str, rng: Any) -> Dataset:
    dataset = ToyDataset(name=name)
    dataset.rng = rng
    return dataset
"""
KIND = """
from collections.abc import Sequence
from pathlib import Path

from data_loaders import Dataset, Problem
from picard_lab.model.analysis import AnalysisState, Picture
from picard_lab.model.contract import Kind
from picard_lab.model.export import Export

def pictures(analysis: AnalysisState[Problem], indices: Sequence[int]) -> list[Picture]:
    return [Picture(b"", f"toy number {index}") for index in indices]

def write(analysis: AnalysisState[Problem], path: Path) -> None:
    path.write_text(str(analysis.n_components))

EXPORTS = [Export("toy.txt", "", write)]
KIND: Kind[Dataset, Problem] = Kind(labels=["odd"], pictures=pictures, exports=EXPORTS)
"""
VIEWS = """
import streamlit as st

from data_loaders import Problem
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.contract import Views

def preview(problem: Problem) -> None:
    st.text("A toy")

def overview(analysis: AnalysisState[Problem]) -> None:
    st.text("All toys")

def detail(analysis: AnalysisState[Problem], index: int) -> None:
    st.text(f"Toy {index}")

VIEWS = Views(preview=preview, overview=overview, detail=detail)
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    for package, module, code in (
        ("data_loaders", "dataset", LOADER),
        ("picard_lab.kinds", "kind", KIND),
        ("picard_lab.ui.kinds", "views", VIEWS),
    ):
        (folder := tmp_path / package / "toy").mkdir(parents=True)
        (folder / f"{module}.py").write_text(code)
        parent = import_module(package)
        monkeypatch.setattr(parent, "__path__", [*parent.__path__, str(folder.parent)])
    monkeypatch.setitem(
        BUILT_INS, "toy", BuiltIn("Toy", "toy", "", "data_loaders.toy.dataset:make")
    )
    entry = Entry("ToyProblem", "data_loaders.toy.dataset:ToyProblem", PROBLEM)
    monkeypatch.setitem(SNAPSHOTS, "toy", [entry])
    return DataRef("builtin", "toy")


def test_a_new_kind_is_fitted_stored_shown_and_exported(toy, store, tmp_path):
    run = computed(store, data=toy)
    analysis = analysis_of(store, run, 0)
    exports = exports_for(analysis)
    assert write_exports(analysis, exports, tmp_path) == []
    assert (tmp_path / "toy.txt").read_text() == "2"
    assert "toy number 1" in (tmp_path / "report.html").read_text("utf-8")
    for lacking in (suggested_labels, cleaned):
        with pytest.raises(ValueError, match="toy"):
            lacking(analysis)

    app = AppTest.from_file(ROOT / "picard_lab" / "ui" / "dashboard.py", default_timeout=60)
    app.query_params.update(run=run.id, ic="1")
    app.run().switch_page(str(ROOT / "pages" / "components.py"))
    app.query_params.update(run=run.id, ic="1")
    assert [text.value for text in app.run().text] == ["Toy 1"]


def test_mypy_rejects_a_kind_with_a_piece_missing_or_wrong(tmp_path):
    files = {
        "whole_kind": KIND,
        "whole_views": VIEWS,
        "no_pictures": KIND.replace("pictures=pictures, ", ""),
        "no_detail": VIEWS.replace(", detail=detail", ""),
        "wrong_detail": VIEWS.replace("detail=detail", "detail=overview"),
    }
    for name, code in files.items():
        (tmp_path / f"{name}.py").write_text(code)
    quick = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    command = [sys.executable, "-m", "mypy", *quick, *tmp_path.glob("*.py")]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    errors = dict(re.findall(r"(\w+)\.py:\d+: error: (.*)", said))
    assert errors.keys() == {"no_pictures", "no_detail", "wrong_detail"}, said
    assert 'Missing named argument "pictures"' in said


@pytest.mark.parametrize("name", sorted({entry.kind for entry in BUILT_INS.values()}))
def test_a_kind_that_cleans_shows_it(name):
    assert (kind_of(name).clean is None) == (views_of(name).cleaning is None)
