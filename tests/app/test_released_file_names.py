"""A command line of release 23b69e2 still gives every file that its manual named."""

import errno
import os
import shutil

import mne
import nibabel as nib
import pytest
from numpy.testing import assert_array_equal

from data_loaders import load
from picard_lab.cli import main
from tests.support.eeg import make_raw, saved
from tests.support.small_inputs import contents_of, write_scan, write_small_input

SHARED = "result.npz trace.csv settings.json report.html reproduce.py"
MELODIC = "melodic_IC.nii.gz melodic_mix melodic_FTmix mean.nii.gz mask.nii.gz labels.txt"
NAMED = {
    "table": "sources.csv cleaned.csv",
    "audio": "sources/ic-0.wav sources/ic-1.wav sources/ic-2.wav cleaned.wav",
    "images": "atoms.png atoms.npy",
    "eeg": "components-ica.fif cleaned-raw.fif cleaned-unfiltered-raw.fif cleaned.edf "
    "components.set components.tsv",
    "fmri": "maps.nii.gz time_courses.tsv subjects.tsv cleaned/subject-01.nii.gz "
    + " ".join(f"melodic.ica/{name}" for name in MELODIC.split()),
}


def fit(paths, out, *words):
    assert main(["fit", *map(str, paths), "--n-components", "3", "--out", str(out), *words]) == 0
    return contents_of(out)


@pytest.mark.parametrize("kind", NAMED)
def test_each_kind_gives_the_named_files(tmp_path, kind):
    written = fit([write_small_input(kind, tmp_path)], tmp_path / "out")
    assert {*SHARED.split(), *NAMED[kind].split()} <= {name for name in written if written[name]}


def test_epochs_end_in_epo(tmp_path):
    epochs = mne.make_fixed_length_epochs(make_raw(), 2, preload=True, verbose="error")
    written = fit([saved(epochs, tmp_path / "a-epo.fif")], tmp_path / "out")
    assert {"cleaned-epo.fif", "cleaned-unfiltered-epo.fif"} <= set(written)


def no_link(*paths):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.mark.parametrize("has_links", [True, False])
def test_numbered_series_are_the_subjects_in_order(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    paths = [write_scan(tmp_path / f"{name}.nii", seed) for seed, name in enumerate(["ann", "bo"])]
    written = fit(paths, tmp_path / "out", "--exclude", "1", "--exports", "cleaned")
    assert len(written) == 8
    for number, path in enumerate(paths, 1):
        for way in ("", "-aggressive"):
            numbered = f"cleaned/subject-0{number}{way}.nii.gz"
            assert written[numbered] == written[f"cleaned/{path.stem}{way}.nii.gz"]
            outside = nib.load(tmp_path / "out" / numbered).get_fdata()[0, 0]
            assert_array_equal(outside, nib.load(path).get_fdata()[0, 0])


@pytest.mark.parametrize("marks", [[], ["--exclude", "1"]])
@pytest.mark.parametrize(
    "names",
    [["ann", "zoe"], ["sub-01_task-a_bold", "sub-02_task-a_bold"], ["subject-01", "subject-07"]],
)
def test_the_cleaned_folder_opens_with_each_subject_once(tmp_path, names, marks):
    paths = [write_scan(tmp_path / f"{name}.nii", seed) for seed, name in enumerate(names)]
    fit(paths, tmp_path / "out", "--exports", "cleaned", *marks)
    cleaned = tmp_path / "out" / "cleaned"
    packed = shutil.make_archive(tmp_path / "packed", "zip", cleaned)
    for given in ([cleaned], sorted(cleaned.iterdir()), [packed]):
        assert [each.name for each in load(*given).subjects] == [f"{n}.nii.gz" for n in names]
    assert len(load(*cleaned.glob("subject-0[12].nii.gz")).subjects) == 2


def test_a_file_named_after_an_input_never_holds_another(tmp_path, capsys):
    paths = [write_scan(tmp_path / f"subject-0{number}.nii", number) for number in (2, 3)]
    fit(paths, tmp_path / "out", "--exports", "cleaned")
    for path in paths:
        written = nib.load(tmp_path / "out" / "cleaned" / f"{path.name}.gz")
        assert_array_equal(written.get_fdata(), nib.load(path).get_fdata())
    assert "not subject 2 of this group, who is in subject-03.nii.gz" in capsys.readouterr().err
