"""What release f55cf8e stored opens whole, and shows and cleans what it did then."""

import json
import runpy
import shutil
from dataclasses import replace

import numpy as np
import pytest

from picard_lab.kinds.eeg.cleaning import cleaned_recording
from picard_lab.runs.optima import foremost_fit
from picard_lab.runs.stability import run_stability
from picard_lab.runs.sweep import PRODUCTS, Sweep
from picard_lab.store.archive import import_run
from picard_lab.store.marks import analysis_of
from picard_lab.store.schema import ROLES, SNAPSHOTS, entry_of, to_json
from picard_lab.store.store import Store
from picard_lab.store.study import Study
from tests.app.stored_fields import describe, samples_of, thinned
from tests.support.release_stores import CASES, FIXTURE, copy_study, shown

# What a snapshot leaves to the input files, and says that it lacks when they are gone.
NEED_FILES = ("data", "volumes", "cautions")


@pytest.fixture
def old(home):
    shutil.copytree(FIXTURE / "store", home)
    return Store(home)


def assert_as_stored(now, then, entries, skipped, place="problem"):
    """A field that was added since is not looked at, and one that is gone must be retired."""
    if isinstance(then, dict) and "array" in then:
        (*form, size, means), (*own_form, _, own_means) = then["array"], now["array"]
        assert own_form == form, place
        np.testing.assert_allclose(own_means, means, rtol=0, atol=1e-6 * size, err_msg=place)
    elif isinstance(then, dict) and "class" in then:
        assert now["class"] == then["class"], place
        (entry,) = (each for each in entries if each.name == then["class"])
        for name in then["fields"].keys() - {*skipped, *entry.retired.split()}:
            pair = now["fields"][name], then["fields"][name]
            assert_as_stored(*pair, entries, skipped, f"{place}.{name}")
    elif isinstance(then, dict):
        for key, value in then["mapping"].items():
            assert_as_stored(now["mapping"][key], value, entries, skipped, f"{place}[{key}]")
    elif isinstance(then, list):
        assert len(now) == len(then), f"{place}: {now}"
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_as_stored(*pair, entries, skipped, f"{place}[{index}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-9, nan_ok=True), place
    else:
        assert now == then, place


def assert_opens_whole(store, run, case, has_files=True):
    analysis, then = analysis_of(store, run, 0), shown(case)
    problem = analysis.problem
    entries = [*SNAPSHOTS[problem.kind], *ROLES]

    def names_of(value):
        entry = entry_of(type(value), entries)
        return entry.name, entry.attributes

    skipped = () if has_files else NEED_FILES
    plain = replace(problem, notes=[each for each in problem.notes if each not in problem.cautions])
    assert_as_stored(describe(plain, names_of), then["problem"], entries, skipped)
    assert (run.title, list(run.spec.layout.reasons)) == (then["title"], then["reasons"])
    assert list(analysis.excluded) == then["excluded"]
    assert [analysis.label(index) for index in range(analysis.n_components)] == then["labels"]
    for each in (then["suggestions"] or {}).get("components", ()):
        each |= {"reasons": [], "needs_check": False, "detail": "", "wording": ""}  # new since
    for name in ("suggestions", "output"):
        now = json.loads(json.dumps(to_json(getattr(analysis, name))))
        assert now.items() >= then[name].items() if then[name] else now is None

    found = {"sources": analysis.sources()}
    if problem.kind in ("table", "audio") or (has_files and problem.kind != "images"):
        result = analysis.result
        cleaned = problem.cleaned(result.unmixing, result.mixing, analysis.excluded)
        found["cleaned"] = samples_of(cleaned, problem.signal_names)
    if has_files and problem.kind == "eeg":
        found["exported"] = samples_of(cleaned_recording(analysis).to_mne(), None)
    with np.load(FIXTURE / "shown" / f"{case}.npz") as arrays:
        for name in arrays if has_files else found:
            size = np.nanmedian(np.abs(arrays[name]))  # not the largest: that is a trigger's code
            np.testing.assert_allclose(
                thinned(found[name]), arrays[name], 1e-6, 1e-5 * size, err_msg=name
            )
    return analysis


@pytest.mark.parametrize("has_files", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_a_run_opens_whole(old, case, has_files):
    if not has_files:
        shutil.rmtree(old.root / "uploads")
    assert_opens_whole(old, old.run(shown(case)["run"]), case, has_files)


def test_the_runs_hold_the_fields_of_format_2_away_from_their_defaults():
    held = set(shown("set-fields"))
    held |= {"Problem." + each.split(".")[1] for each in held if "Problem." in each}
    missing = {
        f"{entry.name}.{name}"
        for entries in (ROLES, *SNAPSHOTS.values())
        for entry in entries
        for name in (word.split("=")[0] for word in entry.required.split())
        if not held & {f"{entry.name}.{name}", f"Problem.{name}" * ("Problem" in entry.name)}
    }
    # A table with an open question is never fitted, and cautions come only with a later reading.
    # A table that is EEG is stored as a recording.
    assert {name.split(".")[1] for name in missing} <= {"questions", "cautions", "is_eeg"}, missing


def test_an_imported_ica_names_its_file(old):
    origin = analysis_of(old, old.run(shown("imported")["run"]), 0).origin
    assert (origin.name, origin.method, len(origin.mean)) == ("theirs-ica.fif", "infomax", 9)


def test_a_zip_opens_whole_in_another_store(store):
    with (FIXTURE / "continuous.zip").open("rb") as stream:
        run = import_run(store, "continuous.zip", stream)
    assert_opens_whole(store, run, "continuous")
    assert run.notes()["note"] == "P4 came loose."


def test_the_last_dataset_is_still_the_current_one(old):
    data = old.current_data()
    assert (data.name, data.options) == ("sub-01_task-go_eeg.fif", {"resample": 100, "start": 1.0})


@pytest.mark.parametrize("case", ["sweep", "best-of", "stability", "repeats"])
def test_a_batch_has_its_fits_and_its_findings(old, case):
    then = shown("batches")[case]
    run = old.run(then["run"])
    fits = [
        [index, run.spec.labels()[index], each.result.n_iter, each.result.trace.loss[-1]]
        for index, each in run.records().items()
    ]
    assert fits == then["fits"]
    assert foremost_fit(run.spec, run.records()) == then["foremost"]
    if case == "sweep":
        sweep = Sweep.of(run)
        costs = [[list(at), sweep.values(cell, PRODUCTS)] for at, cell in sweep.cells.items()]
        assert costs == then["costs"]
    if case == "stability":
        np.testing.assert_allclose(run_stability(old, run).index, then["index"])


def test_a_study_opens_whole_with_its_hand_marks(tmp_path):
    _, out = copy_study(tmp_path / "study")
    study, marks = Study(out), {}
    for name, run in study.runs().items():
        case = f"study-{name.removesuffix('_raw.fif')}"
        marks[name] = assert_opens_whole(Store.of(run), run, case).excluded
    assert marks == {"anna_raw.fif": (2, 5), "ben_raw.fif": (4,), "cleo_raw.fif": ()}
    assert [study.status(each) for each in study.plan.members] == ["done", "outdated", "done"]
    stored = json.loads((FIXTURE / "study/out/.picard-lab/study.json").read_text())["request"]
    request = to_json(study.plan)["request"]
    assert json.loads(json.dumps({name: request[name] for name in stored})) == stored


SCRIPTS = sorted(f"{path.parts[-2]}/{path.name}" for path in FIXTURE.glob("scripts/*/*"))


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_that_a_release_wrote_gives_its_result(script, tmp_path, monkeypatch):
    folder = FIXTURE / "scripts" / script
    text = (folder / "reproduce.py").read_text("utf-8")
    (tmp_path / "reproduce.py").write_text(
        text.replace("/tmp/fixture", FIXTURE.as_posix()), "utf-8"
    )
    monkeypatch.chdir(tmp_path)
    runpy.run_path("reproduce.py")
    with np.load("reproduced.npz") as now, np.load(folder / "result.npz") as then:
        np.testing.assert_allclose(
            now["unmixing"] @ then["mixing"], np.eye(len(now["unmixing"])), 0, 1e-4
        )
