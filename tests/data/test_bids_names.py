"""One reading of BIDS names serves EEG's sidecars, and fMRI's masks and confounds."""

from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

import data_loaders
from data_loaders.files import bids


@pytest.mark.parametrize(
    ("name", "prefix", "entities", "suffix", "is_regular"),
    [
        ("sub-01_task-Rest_eeg.set", "", {"sub": "01", "task": "Rest"}, "eeg", True),
        ("sub-01_acq-1.5T_T1w.nii.gz", "", {"sub": "01", "acq": "1.5T"}, "t1w", True),
        ("task-a_events.tsv", None, {"task": "a"}, "events", True),
        ("channels.tsv", None, {}, "channels", True),
        ("my_channels.tsv", None, {}, "channels", False),
        ("swrsub-01_bold.nii", "swr", {"sub": "01"}, "bold", False),
        ("rp_asub-01_run-2_bold.txt", "rp_a", {"sub": "01", "run": "2"}, "bold", False),
        ("sub-01_bold_mcf.nii", "", {"sub": "01"}, "mcf", False),
    ],
)
def test_the_parts_of_a_name(name, prefix, entities, suffix, is_regular):
    found = bids.parse(Path(name))
    assert (found.prefix, found.entities) == (prefix, entities)
    assert (found.suffix, found.is_regular) == (suffix, is_regular)


@pytest.mark.parametrize(
    ("entities", "belongs"),
    [("ce-a_run-01", True), ("ce-A_run-1", True), ("ce-a_run-10", False), ("ce-b_run-01", False)],
)
def test_masks_and_confounds_belong_to_a_run_by_one_rule(entities, belongs, tmp_path):
    rng, inside = np.random.default_rng(0), np.zeros((12, 12, 12), np.uint8)
    inside[2:10, 2:10, 2:10] = 1
    series = inside[..., None] * (1000 + rng.standard_normal((12, 12, 12, 30)))
    mask, confounds = (
        tmp_path / f"sub-01_{entities}_desc-{rest}"
        for rest in ("brain_mask.nii", "confounds_timeseries.tsv")
    )
    nib.save(nib.Nifti1Image(series, np.eye(4)), bold := tmp_path / "sub-01_ce-a_run-01_bold.nii")
    nib.save(nib.Nifti1Image(inside, np.eye(4)), mask)
    header = "\t".join(f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz")
    np.savetxt(confounds, rng.random((30, 6)) / 100, delimiter="\t", header=header, comments="")
    roles = {each.name: each.role for each in data_loaders.load(bold, mask, confounds).roles()}
    expected = ["mask", "confounds"] if belongs else ["not used"] * 2
    assert [roles[mask.name], roles[confounds.name]] == expected
