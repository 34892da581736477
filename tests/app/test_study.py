"""One recipe over a folder: on this computer and on Dask, killed and resumed."""

import csv
import os
import re
import runpy
import shutil
import subprocess
import sys

import mne
import numpy as np
import pytest

from picard_lab.analysis.likeness import likes
from picard_lab.cli import main
from picard_lab.model.maps import Maps
from picard_lab.runs.study.members import prefix_of
from picard_lab.runs.study.running import has_room
from picard_lab.store.marks import analysis_of, change_excluded
from picard_lab.store.store import Store
from picard_lab.store.study import Study, kept_maps
from tests.support.brains import brain
from tests.support.browser import wait_until
from tests.support.recordings import ROOT

RECIPE = ["--recommended", "--remove", "eye", "--exports", "cleaned-raw.fif", "re*"]
RECIPE += ["--n-components", "15"]  # all 63 would take a minute more


def summary(out):
    with (out / "summary.tsv").open(encoding="utf-8") as stream:
        return {row["recording"]: row for row in csv.DictReader(stream, delimiter="\t")}


@pytest.fixture(scope="module")
def resumed(shared, tmp_path_factory):
    """A study that was killed after its first result, and what its second command printed."""
    root = tmp_path_factory.mktemp("study")
    (folder := root / "recordings").mkdir()
    for path in shared.glob("eeg/S001R*.edf"):
        shutil.copy(path, folder)
    (folder / "S001R05.edf").write_bytes((folder / "S001R03.edf").read_bytes()[:700])
    command = [sys.executable, "-m", "picard_lab", "study", folder, "--out", root / "out", *RECIPE]
    terms = {"cwd": ROOT, "env": os.environ | {"PICARD_LAB_HOME": str(root / "home")}, "text": True}
    study = Study(root / "out")
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, **terms
    ) as first:
        next(line for line in first.stdout if line.endswith(": done\n"))
        first.kill()
    done = {m.name: study.outcome(m).run for m in study.plan.members if study.status(m) == "done"}
    wait_until(lambda: not study.state().active)
    return folder, study, done, subprocess.run(command, capture_output=True, **terms)


def test_a_killed_study_resumes_and_one_damaged_file_fails_alone(resumed):
    _, study, done, second = resumed
    rows = summary(study.out)
    assert 1 <= len(done) < 4
    assert all(study.runs()[name].id == run for name, run in done.items())  # not fitted again
    assert sorted(row["status"] for row in rows.values()) == ["done"] * 4 + ["failed"]
    assert second.returncode == 1
    assert rows["S001R05.edf"]["error"] in second.stderr
    assert "S001R05.edf" in rows["S001R05.edf"]["error"]
    assert "Traceback" not in second.stderr
    assert (study.out / "index.html").read_text("utf-8").count(">Review</a>") == 4
    assert all(int(row["n_removed"]) >= 1 for row in rows.values() if row["status"] == "done")


def test_dask_gives_the_same(resumed, tmp_path):
    from distributed import LocalCluster

    folder, study, *_ = resumed
    terms = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **terms) as cluster:
        where = ["--out", str(tmp_path / "out"), "--scheduler", cluster.scheduler_address]
        assert main(["study", str(folder), *where, *RECIPE]) == 1
    assert summary(tmp_path / "out") == summary(study.out)


def test_the_study_the_command_and_the_script_agree(resumed, tmp_path, monkeypatch):
    folder, study, *_ = resumed
    assert main(["fit", str(folder / "S001R07.edf"), "--out", str(tmp_path / "one"), *RECIPE]) == 0
    stem = study.out / summary(study.out)["S001R07.edf"]["derivatives"]
    paths = (f"{stem}_desc-clean_raw.fif", tmp_path / "one" / "cleaned-raw.fif")
    ours, theirs = (mne.io.read_raw(path, verbose="error").get_data() for path in paths)
    np.testing.assert_allclose(ours, theirs, atol=1e-9)
    monkeypatch.chdir(tmp_path)
    again = runpy.run_path(f"{stem}_reproduce.py")["result"].unmixing
    stored = np.load(f"{stem}_result.npz")["unmixing"]
    np.testing.assert_allclose(again, stored, atol=1e-4 * np.abs(stored).max())


def test_a_blink_is_found_in_every_recording_as_by_corrmap(resumed):
    from picard_lab.kinds.eeg.mne_ica import as_mne_ica

    runs = resumed[1].runs()
    analyses = [analysis_of(Store.of(run), run, 0) for run in runs.values()]
    maps, blink = {name: kept_maps(run) for name, run in runs.items()}, analyses[0].excluded[0]
    first = maps["S001R03.edf"]
    found = likes(Maps(first.sites, first.values[[blink]]), maps, 0.9)
    icas = [as_mne_ica(each) for each in analyses]
    mne.preprocessing.corrmap(icas, (0, blink), 0.9, "blink", plot=False, verbose="error")
    for ica, own in zip(icas, found.values(), strict=True):
        assert sorted(like.component for like in own) == sorted(ica.labels_["blink"]) != []


@pytest.mark.slow
def test_fmri_runs_make_a_study_whose_files_follow_later_marks(tmp_path, capsys):
    for subject in (1, 2):
        brain(n_volumes=60, voxel=8, task=2, seed=subject).save_as_bids(
            tmp_path / "bids", f"0{subject}"
        )
    command = ["study", str(tmp_path / "bids"), "--out", str(out := tmp_path / "out")]
    assert main([*command, "--recommended"]) == 0
    assert [float(row["task_r"]) > 0.8 for row in summary(out).values()] == [True, True]
    assert (out / "sub-02/func/sub-02_task-tap_maps.nii.gz").exists()
    assert not list(out.glob("*/func/*cleaned"))

    change_excluded(run := next(iter(Study(out).runs().values())), 0, {2: True})
    assert main([*command, "--recommended"]) == 0
    assert [row["removed"] for row in summary(out).values()] == ["2", "n/a"]
    assert len(list(out.glob("sub-01/func/*cleaned/*.nii.gz"))) == 2
    assert run.folder.exists()

    assert main(command) == 1
    assert "holds a study that differs in: recommended" in capsys.readouterr().err


def test_derivatives_keep_bids_names_and_make_others_safe():
    assert (
        prefix_of("sub-a/ses-1/eeg/sub-a_ses-1_task-x_eeg.edf", "eeg")
        == "sub-a/ses-1/eeg/sub-a_ses-1_task-x"
    )
    assert prefix_of("sub-a_eeg.set", "eeg", 2) == "sub-a/eeg/sub-a_rec-2"
    assert prefix_of("día 1/=cmd: x.edf", "eeg") == "sub-dia1cmdx/eeg/sub-dia1cmdx"
    twin = prefix_of("día 1/=cmd: x.edf", "eeg", 2)  # another subject, and not this one's run
    assert re.fullmatch(r"(sub-dia1cmdx[0-9a-f]{8})/eeg/\1", twin)


def test_recordings_wait_for_memory_but_one_always_starts():
    needs = [3, 3, 9]
    assert [has_room(needs, 7, 1, [0]), has_room(needs, 7, 2, [0]), has_room(needs, 7, 2, [])] == [
        True,
        False,
        True,
    ]
