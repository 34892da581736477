"""A folder holds more than its recording."""

import shutil

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal
from PIL import Image

from data_loaders import DataError, load
from tests.support.eeg import make_raw, saved, signals, told, write_edf


def roles_of(dataset):
    return {each.name: each.role for each in dataset.file_roles}


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "study"
    (folder / "stimuli").mkdir(parents=True)
    for run in (1, 2):
        saved(make_raw(run), folder / f"run{run}_raw.fif")
    Image.new("L", (40, 40)).save(folder / "cap.jpg")
    soundfile.write(folder / "stimuli" / "beep.wav", np.zeros(800), 8000)
    np.savetxt(folder / "answers.csv", signals().T, delimiter=",")
    (folder / "analysis.m").write_text("clear all")
    (folder / "empty.log").touch()
    return folder


@pytest.mark.parametrize("packed", [False, True])
def test_what_the_recording_does_not_need_is_passed_over_with_a_note(study, packed):
    dataset = load(shutil.make_archive(study, "zip", study) if packed else study)
    others = ["analysis.m", "answers.csv", "beep.wav", "cap.jpg", "empty.log"]
    runs = dict.fromkeys(["run1_raw.fif", "run2_raw.fif"], "series")
    assert roles_of(dataset) == runs | dict.fromkeys(others, "not used")
    problem = dataset.prepare()
    assert "Not read, as no part of the recording: analysis.m, answers.csv" in told(problem)
    assert_array_equal(problem.matrix, load(*sorted(study.glob("*.fif"))).prepare().matrix)
    second = dataset.prepare(roles={"run1_raw.fif": "not used"})
    assert_array_equal(second.matrix, load(study / "run2_raw.fif").prepare().matrix)


def test_kind_chooses_among_a_folders_files(study):
    assert "table" in load(study).other_kinds
    assert [path.name for path in load(study, kind="table").files] == ["answers.csv"]


def test_some_file_must_be_left(study):
    with pytest.raises(DataError, match="Give one the role of series"):
        load(study / "run1_raw.fif").prepare(roles={"run1_raw.fif": "not used"})


def test_stages_and_copies_of_a_run_are_not_joined_to_it(tmp_path):
    original = saved(make_raw(), tmp_path / "rest_raw.fif")
    saved(make_raw().filter(2, 30), tmp_path / "rest_filt_raw.fif")
    write_edf(tmp_path / "export.edf", signals())
    dataset = load(tmp_path)
    assert dataset.files == (original,)
    chosen = dataset.with_file_roles({"rest_filt_raw.fif": "series"})
    assert roles_of(chosen)["rest_raw.fif"] == "not used"


def test_subjects_are_not_joined_and_the_user_is_asked(tmp_path):
    paths = [saved(make_raw(n), tmp_path / f"sub-0{n}_task-a_eeg.fif") for n in (1, 2)]
    dataset = load(tmp_path)
    assert [each.name for each in dataset.file_roles if each.in_doubt] == [paths[0].name]
    assert_array_equal(dataset.prepare().matrix, load(paths[0]).prepare().matrix)
    other = dataset.prepare(roles={paths[1].name: "series"})
    assert_array_equal(other.matrix, load(paths[1]).prepare().matrix)
