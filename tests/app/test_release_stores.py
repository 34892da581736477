"""Runs that release 23b69e2 stored. `shown/` holds what that release showed of them."""

import io
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from picard_lab.analysis.exporting import exports_for, write_exports
from picard_lab.analysis.preparing import in_place
from picard_lab.store.archive import import_run
from picard_lab.store.marks import analysis_of
from picard_lab.store.store import Store
from tests.app.make_release_store import mixture, shown
from tests.app.test_store import contents
from tests.support.runs import computed, zip_of

MISREAD = Path(__file__).with_name("store-format-1-misread")
RUNS = json.loads((MISREAD / "shown" / "runs.json").read_text())
TOLD = {
    "identifiers": "It fitted patient and year",
    "stim": "It left out stim and trigger",
    "rig": "It left out flow",
    "axis": "It fitted wavenumber",
    "plain": None,
    "bad-epochs": "Fz holds T7, T7 holds Cz, Cz holds Pz, Pz holds O1 and O1 holds EOG",
    "marker": None,
    "flat-reference": "It left out Cz",
    "graded": None,
    "other-space": "voxels, against",
    "echoes": "misread",
}


@pytest.fixture
def old(home):
    shutil.copytree(MISREAD, home)
    return Store(home)


def imported(store):
    with (MISREAD / "shown" / "identifiers.zip").open("rb") as stream:
        return import_run(store, "run.zip", stream)


@pytest.mark.parametrize("case", RUNS)
def test_a_run_shows_what_the_release_showed_and_says_what_it_misread(old, case, tmp_path):
    run = imported(old) if case == "identifiers" else old.run(RUNS[case])
    before, analysis = contents(old.root), analysis_of(old, run, 0)
    now, then = shown(analysis), np.load(MISREAD / "shown" / f"{case}.npz")
    assert (now["kind"], now["signal_names"]) == (then["kind"], then["signal_names"].tolist())
    for name in ("sources", "cleaned"):
        np.testing.assert_allclose(now[name], then[name], atol=1e-6 * np.abs(then[name]).max())
    assert (analysis.excluded, analysis.labels) == ((0,), {1: "noise"})
    told = " ".join(analysis.problem.cautions)
    assert TOLD[case] in told if TOLD[case] else not told

    (folder := tmp_path / "out").mkdir()
    shortfalls = write_exports(analysis, exports_for(analysis), folder)
    assert [each for each in shortfalls if each.failed] == []
    assert np.load(folder / "result.npz")["signal_names"].tolist() == now["signal_names"]
    notes = json.loads((folder / "settings.json").read_text())["notes"]
    assert set(analysis.problem.cautions) <= set(notes)
    assert contents(old.root) == before


def test_a_new_run_beside_the_old_ones_reads_the_file_rightly(old):
    earlier = old.run(RUNS["axis"])
    again = analysis_of(old, computed(old, data=earlier.spec.data), 0).problem
    assert (again.signal_names, again.cautions) == (["oil", "wax", "resin", "glue"], [])
    assert json.loads((old.root / "store.json").read_text()) == {"format": 3}
    assert analysis_of(Store(old.root), earlier, 0).problem.signal_names[0] == "wavenumber"


@pytest.mark.parametrize("origin", ["upload", "the release's ZIP"])
def test_a_name_with_a_colon_travels_under_one_that_windows_allows(store, tmp_path, origin):
    if origin == "upload":
        with zipfile.ZipFile(MISREAD / "shown" / "identifiers.zip") as archive:
            content = io.BytesIO(archive.read("data/visits 10:30.csv"))
        run = computed(store, data=store.add_upload([("visits 10:30.csv", content)]))
    else:
        run = imported(store)
    zipped, other = io.BytesIO(zip_of(store, run, True)), Store(tmp_path / "other")
    assert "data/visits 10_30.csv" in zipfile.ZipFile(zipped).namelist()
    copy = import_run(other, "run.zip", zipped)
    for root in (store.root, other.root):
        assert [path.name for path in root.glob("uploads/*/*")] == ["visits 10_30.csv"]
    assert copy.spec.data_label == "visits 10:30.csv"
    np.testing.assert_array_equal(
        analysis_of(other, copy, 0).sources(), analysis_of(store, run, 0).sources()
    )


def as_if_guessed(store, path, chosen, typed):
    """A run of format 1, from a version that made the `chosen` options of the `typed` ones."""
    run = computed(store, data=replace(in_place(path.name, [path]), options=chosen), max_iter=3)
    then, spec = analysis_of(store, run, 0), json.loads((run.folder / "spec.json").read_text())
    del spec["problem"], spec["resolved"]
    spec["data"]["options"] = typed
    (run.folder / "spec.json").write_text(json.dumps(spec))
    now = analysis_of(store, store.run(run.id), 0)
    np.testing.assert_equal(shown(now), shown(then))
    return " ".join(now.problem.cautions)


def test_a_reference_that_is_refused_today_is_recovered(store, tmp_path):
    info = mne.create_info([f"A{k}" for k in range(1, 7)], 100, "eeg")
    mne.io.RawArray(1e-5 * mixture(6, 900), info).save(path := tmp_path / "cap_raw.fif")
    told = as_if_guessed(store, path, {"reference": "A1+A2"}, {"reference": "mastoids"})
    assert "cannot be prepared that way today" in told


def test_filtered_columns_are_recognised_across_a_gap(store, tmp_path):
    values = mixture(4, 400).T
    values[9, 0] = np.nan
    np.savetxt(path := tmp_path / "x.csv", values, delimiter=",", header="a,b,c,d", comments="")
    typed = {"sample_rate": 100, "high_pass": 5}
    assert "It left out b" in as_if_guessed(store, path, typed | {"columns": list("acd")}, typed)


def test_a_target_that_was_fitted_as_a_sample_keeps_its_table(store, tmp_path):
    table = pd.DataFrame(
        mixture(6, 301), list("abcdef"), [*map("f{}".format, range(300)), "target"]
    )
    table.to_csv(path := tmp_path / "wide.csv", index_label="name")
    told = as_if_guessed(store, path, {"roles": {"target": "signal"}}, {})
    assert told.endswith("It used 301 samples, against 300 today.")
