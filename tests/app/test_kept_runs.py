"""A run keeps what it was fitted on, whatever later becomes of the readers or the files."""

import io
import json
import runpy
import shutil
from dataclasses import replace

import numpy as np
import pytest

import data_loaders
from data_loaders import DataError
from picard_lab.analysis import preparing
from picard_lab.analysis.exporting import write_exports
from picard_lab.analysis.preparing import in_place
from picard_lab.cli import main
from picard_lab.kinds import kind_of
from picard_lab.model.spec import DataRef, FitSpec
from picard_lab.store import fitted
from picard_lab.store.archive import import_run
from picard_lab.store.data import problem_of
from picard_lab.store.files import StoreError
from picard_lab.store.marks import analysis_of
from picard_lab.store.store import Store
from tests.app.make_release_store import shown
from tests.app.test_release_stores import MISREAD
from tests.support.mixtures import laplace_mixture
from tests.support.runs import SMALL, computed, zip_of


@pytest.fixture
def later(monkeypatch):
    """Stands for another version, whose `prepare` gives `change(problem)`."""

    def forget():
        preparing.prepare.cache_clear(), fitted._stored.cache_clear()

    def become(change):
        prepare = data_loaders.Dataset.prepare
        monkeypatch.setattr(
            data_loaders.Dataset, "prepare", lambda self, **given: change(prepare(self, **given))
        )
        forget()

    yield become
    forget()


def refuse(problem):
    raise DataError("This version refuses it.")


def sample(name, folder):
    (source,) = MISREAD.glob(f"uploads/*/{name}")
    return in_place(name, shutil.copytree(source.parent, folder / "inputs").iterdir())


def visits(folder):
    rows = [f"{k:04},{a},{b},{c}" for k, (a, b, c) in enumerate(laplace_mixture(3, 400)[0].T)]
    rows[5] = "0005,1.5,,2.5"
    (path := folder / "visits.csv").write_text("\n".join(["id,a,b=1,c", *rows]))
    return path


def exported(analysis, folder):
    folder.mkdir()
    analysis = replace(analysis, excluded=(0,))
    shortfalls = write_exports(analysis, kind_of(analysis.problem.kind).exports, folder)
    assert [each for each in shortfalls if each.failed] == []
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("name", ["bad-epo.fif", "coded.edf", "bold.nii.gz", "infrared.csv"])
def test_a_later_version_that_names_the_signals_otherwise_changes_nothing(
    store, tmp_path, later, name
):
    run = computed(store, data=sample(name, tmp_path), max_iter=3)
    then = analysis_of(store, run, 0)
    assert then.problem is problem_of(store, run.spec.data)  # one copy in memory
    later(lambda new: replace(new, signal_names=[f"{each}!" for each in new.signal_names]))
    now = analysis_of(store, run, 0)
    np.testing.assert_equal(shown(now), shown(then))
    assert now.problem.roles == then.problem.roles
    assert "differently" in now.problem.cautions[0]


@pytest.mark.parametrize("name", ["bad-epo.fif", "coded.edf", "bold.nii.gz"])
def test_components_and_exports_outlive_the_files(store, tmp_path, name):
    run = computed(store, data=sample(name, tmp_path), max_iter=3)
    then = analysis_of(store, run, 0)
    shutil.rmtree(tmp_path / "inputs")
    now = analysis_of(store, run, 0)
    np.testing.assert_array_equal(now.sources(), then.sources())
    assert now.problem.signal_names == then.problem.signal_names
    assert "has moved" in now.problem.cautions[0]
    if then.problem.kind == "eeg":
        places = [[each["loc"] for each in one.problem.info["chs"]] for one in (now, then)]
        np.testing.assert_array_equal(*places)
    else:
        np.testing.assert_array_equal(now.problem.mask, then.problem.mask)
    assert set(exported(now, tmp_path / "now")) == set(exported(then, tmp_path / "then"))


def test_a_table_is_kept_to_the_letter_without_a_second_copy(store, tmp_path, later):
    run = computed(store, data=in_place("visits.csv", [visits(tmp_path)]), max_iter=3)
    then = exported(analysis_of(store, run, 0), tmp_path / "then")
    later(refuse)
    assert exported(analysis_of(store, run, 0), tmp_path / "now") == then
    assert b"\n0005,1.5,,2.5\n" in then["cleaned.csv"]
    with np.load(store.snapshot_path(run.spec.problem)) as kept:
        assert sum(each.size for each in kept.values() if each.dtype == float) < 2 * 400


@pytest.mark.parametrize("name", ["experiment-b", "simulated-eeg", "cocktail-party"])
def test_a_built_in_that_is_generated_otherwise_changes_nothing(store, later, name):
    run = computed(store, data=DataRef("builtin", name), max_iter=1)
    then = analysis_of(store, run, 0)
    later(lambda new: replace(new, matrix=new.matrix[:, ::-1], true_sources=None))
    now = analysis_of(store, run, 0)
    np.testing.assert_array_equal(now.sources(), then.sources())
    assert now.closest_truth(0) == pytest.approx(then.closest_truth(0), abs=1e-5)
    assert now.problem.cautions[1] == "The signals' values differ from today's."


def test_another_draw_is_never_shown_on_other_data(store, later):
    run = computed(store, "repeats", [FitSpec("picard", data_seed=4)], max_iter=1)
    assert analysis_of(store, run, 0).problem.cautions == []
    later(lambda new: replace(new, matrix=new.matrix[::-1]))
    with pytest.raises(DataError, match="Its curves stand"):
        analysis_of(store, run, 0)


def test_the_choices_are_stored_resolved_and_travel(store, tmp_path, later):
    data = replace(in_place("v", [visits(tmp_path)]), options={"roles": {"c": "auxiliary"}})
    run = computed(store, data=data, max_iter=3)
    roles = json.loads((run.folder / "spec.json").read_text())["resolved"]["roles"]
    assert roles.items() >= {"id": "identifier", "a": "signal", "c": "auxiliary"}.items()
    other = Store(tmp_path / "other")
    copy = import_run(other, "run.zip", io.BytesIO(zip_of(store, run, True)))
    later(refuse)
    assert analysis_of(other, copy, 0).problem.signal_names == ["a", "b=1"]


def test_a_damaged_snapshot_is_named_and_the_next_run_mends_it(store, later):
    run = computed(store, data=SMALL, max_iter=1)
    store.snapshot_path(run.spec.problem).write_bytes(b"PK")
    problem = problem_of(store, SMALL)
    later(refuse)
    with pytest.raises(StoreError, match="kept of its data is damaged"):
        analysis_of(store, run, 0)
    store.create_run(run.spec, problem, 0)
    assert analysis_of(store, run, 0).problem.signal_names == problem.signal_names


def test_the_command_takes_roles_and_a_kind_and_its_script_repeats_them(
    tmp_path, monkeypatch, capsys
):
    (path,) = MISREAD.glob("uploads/*/boiler.csv")
    out = tmp_path / "out"
    options = ["--kind", "table", "--role", "T4=not-used", "--role", "flow=signal"]
    assert main(["fit", str(path), *options, "--json", "--out", str(out)]) == 0
    assert json.loads(capsys.readouterr().out)["signal_names"] == ["T3", "T5", "P1", "P2", "flow"]
    monkeypatch.chdir(out)
    repeated = runpy.run_path("reproduce.py")["result"]
    np.testing.assert_allclose(repeated.unmixing, np.load("result.npz")["unmixing"], atol=1e-9)
    assert "kind='table'" in (out / "reproduce.py").read_text()


@pytest.mark.parametrize(
    ("pair", "told"),
    [("b", "Write NAME=ROLE"), ("d=signal", "no column"), ("b=1=mask", "'b=1' cannot have")],
)
def test_a_wrong_role_is_refused_with_the_remedy(tmp_path, capsys, pair, told):
    assert main(["fit", str(visits(tmp_path)), "--role", pair]) != 0
    assert told in capsys.readouterr().err
