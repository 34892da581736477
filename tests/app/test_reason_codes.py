"""Logic reads codes, and what was stored as sentences alone gains them."""

import json
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest

import data_loaders
import picard_core
from data_loaders.eeg import channel_roles
from data_loaders.fmri.confounds_events.attaching import with_files
from data_loaders.roles import Reason, Role
from picard_lab.kinds.eeg.interpolation import interpolated_names
from picard_lab.store.record import Record
from picard_lab.store.snapshot import snapshot_of
from tests.support.eeg import make_raw, prepared, saved


@pytest.fixture
def faulty(tmp_path):
    raw = make_raw()
    raw[3, :] = 1e-3
    raw[4, :1200] = np.nan
    raw.info["bads"] = ["C3"]
    return saved(raw, tmp_path / "a_raw.fif")


def without_field(snapshot, field):
    """As a release wrote it."""

    def dropped(entries):
        return {name: value for name, value in entries.items() if name != field}

    tree = json.dumps(json.loads(snapshot.tree, object_hook=dropped)).encode()
    assert len(tree) < len(snapshot.tree)
    return replace(snapshot, tree=tree)


def test_reworded_evidence_changes_no_decision(faulty, monkeypatch):
    monkeypatch.setattr(channel_roles, "_LEFT_OUT", dict.fromkeys(Reason, "reworded"))
    problem = prepared(faulty, find_bad_channels=True)
    assert problem.roles[3].evidence == "reworded"
    assert "C4" in problem.resolved["bad_channels"]
    assert interpolated_names(problem) == ["C3", "C4", "Cz"]


@pytest.mark.parametrize("options", [{"roles": {"O1": "not used"}}, {"reference": "T7"}])
def test_stored_roles_without_codes_gain_them(faulty, options):
    problem = prepared(faulty, **options)
    stored = without_field(snapshot_of(problem), "reason").problem(problem.matrix, None)
    assert stored.roles == problem.roles
    assert interpolated_names(stored) == ["C3", "C4", "Cz"]


@pytest.mark.parametrize(
    ("law", "arguments", "solver", "code"),
    [
        ("uniform", (-1, 1), "picard", "sub_gaussian"),
        ("weibull", (1.9,), "picard-extended", "skewed"),
        ("normal", (0, 1), "picard-o", "gaussian"),
    ],
)
def test_a_diagnosis_is_stored_and_an_older_record_gains_it(law, arguments, solver, code, tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "record.npz"
    sources = getattr(rng, law)(*arguments, (3, 20_000))
    result = picard_core.fit(rng.standard_normal((3, 3)) @ sources, solver)
    assert result.diagnoses == [code]
    Record(replace(result, notes=["Reworded."]), ended=True).write(path)
    assert Record.read(path).result.diagnoses == [code]

    Record(result, ended=True).write(path)
    with np.load(path) as stored:
        older = {name: stored[name] for name in stored if name != "diagnoses"}
    np.savez(path, **older)
    assert Record.read(path).result.diagnoses == [code]


def test_new_events_replace_the_note_on_the_old_ones_in_a_stored_run_too(tmp_path):
    volumes = 1000 + np.random.default_rng(0).standard_normal((8, 8, 8, 40))
    nib.save(nib.Nifti1Image(volumes, np.eye(4)), tmp_path / "bold.nii")
    for name in ("first.tsv", "second.tsv"):
        (tmp_path / name).write_text("onset\tduration\n5\t5\n20\t5\n")
    bare = data_loaders.load(tmp_path / "bold.nii").prepare(repetition_time=1)
    problem = with_files(bare, [tmp_path / "first.tsv"], Role.events)
    snapshot = snapshot_of(problem)
    stored = [snapshot, without_field(snapshot, "attachment_notes")]
    for each in [problem, *(one.problem(problem.matrix, bare) for one in stored)]:
        assert "first.tsv" in " ".join(each.notes)
        told = " ".join(with_files(each, [tmp_path / "second.tsv"], Role.events).notes)
        assert ("first.tsv" in told, "second.tsv" in told) == (False, True)
