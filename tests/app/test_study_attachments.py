"""Events that are attached by hand to a study's fit stay with its matrix, or the study says so."""

import nibabel
import pytest

from data_loaders.fmri.confounds_events import attaching
from data_loaders.fmri.confounds_events.events import read_events
from data_loaders.roles import Role
from picard_lab.store.marks import analysis_of
from picard_lab.store.store import Store
from tests.support.brains import brain
from tests.support.studies import Lab, fit_in_this_process

pytestmark = pytest.mark.slow
OPTIONS = ["--n-components", "4", "--exports", "maps.nii.gz"]
HEADER = "onset\tduration\ttrial_type\n"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    fit_in_this_process(monkeypatch)
    lab = Lab(tmp_path / "data", tmp_path / "out")
    lab.brain = brain(n_volumes=40, voxel=10, task=2)
    lab.scan = lab.brain.save_as_bids(lab.folder)
    [lab.events] = lab.folder.glob("*/func/*_events.tsv")
    lab.run(*OPTIONS)
    return lab


def problem_in(lab):
    [run] = lab.runs().values()
    return run, analysis_of(Store.of(run), run, 0).problem


def attach(lab, path, role=Role.events):
    """As Components does."""
    if role == Role.events:
        path.write_text(f"{HEADER}7\t9\tmine\n")
    run, problem = problem_in(lab)
    Store.of(run).amend_run(run, attaching.with_files(problem, [path], role))


def rename(lab):
    lab.scan.rename(lab.scan.with_name("sub-02_task-tap_bold.nii"))


def mend_a_sidecar(lab):
    [table] = lab.folder.glob("*/func/*confounds*")
    table.write_text(table.read_text().replace("0.0", "0.1"))


@pytest.mark.parametrize(
    ("change", "options"),
    [(rename, []), (mend_a_sidecar, []), (lambda lab: None, ["--overwrite", "--seed", "3"])],
    ids=["renamed", "new sidecar", "another start"],
)
def test_they_stay_while_the_matrix_is_unchanged(lab, tmp_path, change, options):
    attach(lab, tmp_path / "mine.tsv")
    maps = nibabel.Nifti1Image(lab.brain.networks.astype("float32"), lab.brain.affine)
    maps.to_filename(tmp_path / "maps.nii")
    attach(lab, tmp_path / "maps.nii", Role.templates)
    change(lab)
    [row] = lab.run(*OPTIONS, *options).values()
    problem = problem_in(lab)[1]
    assert (problem.events[0].onsets.tolist(), problem.templates.source) == ([7], "maps.nii")
    assert sum(note.startswith("The task is") for note in problem.notes) == 1
    assert "attached" not in row["note"]


def test_an_upload_under_the_name_of_the_file_that_it_corrects_stays_too(lab, tmp_path):
    attach(lab, tmp_path / lab.events.name)
    mend_a_sidecar(lab)
    lab.run(*OPTIONS)
    assert problem_in(lab)[1].events[0].onsets.tolist() == [7]


def test_events_that_were_only_read_follow_their_file(lab):
    lab.events.write_text(f"{HEADER}11\t9\tmended\n")
    lab.run(*OPTIONS)
    assert problem_in(lab)[1].events[0].onsets.tolist() == [11]


def test_with_another_matrix_the_study_says_that_they_stay_behind(lab, tmp_path):
    attach(lab, tmp_path / "mine.tsv")
    [row] = lab.run(*OPTIONS, "--overwrite", "--n-components", "5").values()
    assert "The events (mine.tsv) that you attached stay with the earlier fit" in row["note"]
    assert problem_in(lab)[1].events[0].onsets.tolist() == read_events(lab.events).onsets.tolist()
