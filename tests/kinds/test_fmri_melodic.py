"""MELODIC folders as FSL lays them out, their labels, and the timing that FSL and fMRIPrep need."""

import json
import shutil

import nibabel as nib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import data_loaders
import picard_lab
from picard_lab.analysis.workflow import run_workflow
from picard_lab.cli import main
from picard_lab.kinds.fmri.label_files import read_labels
from picard_lab.kinds.fmri.maps import courses_of, z_maps
from picard_lab.model.config import Config
from picard_lab.store.marks import analysis_of, store_analysis
from picard_lab.store.store import Store
from tests.support.melodic import FIX, feat_folder
from tests.support.scans import AFFINE, phantom, save


@pytest.fixture
def feat(tmp_path):
    return feat_folder(tmp_path / "run.feat")


def opened(ica, *scans, **options):
    return run_workflow(data_loaders.load(*scans), Config(ica=ica, options=options))


def regfilt(series, mix, noise, aggressive=False):
    """As fsl_regfilt defines it: voxels and design are centred, and the means come back."""
    design, centred = mix - mix.mean(axis=0), (series - series.mean(axis=1, keepdims=True)).T
    if aggressive:
        return series - (design[:, noise] @ np.linalg.lstsq(design[:, noise], centred)[0]).T
    return series - (design[:, noise] @ np.linalg.lstsq(design, centred)[0][noise]).T


@pytest.mark.parametrize(
    ("text", "noise", "labels"),
    [
        (FIX, (1,), {0: "Signal", 1: "Unclassified Noise"}),
        (
            ".\r\n1, Cardiac, Movement, True, 0.02\r\n3, MRI, Unknown, False, 0.9\r\n[1, 2]\r\n",
            (0, 1),
            {0: "Cardiac", 1: "Unclassified noise", 2: "MRI"},
        ),
        ("1,3", (0, 2), {0: "Movement", 2: "Movement"}),
        ("2\n", (1,), {1: "Movement"}),
        ("\ufeff[3]\n", (2,), {2: "Unclassified noise"}),
        ("/data/x.ica\n[1]\n", (0,), {0: "Unclassified noise"}),
        ("x.ica\n1, Signal\n2, Movement\n", (1,), {0: "Signal", 1: "Movement"}),
        ("[]", (), {}),
        ("", (), {}),
    ],
)
def test_labels_are_read_in_each_of_fsls_forms(tmp_path, text, noise, labels):
    (path := tmp_path / "labels.txt").write_bytes(text.encode())
    found = read_labels(path, 3)
    assert (found.noise, found.labels) == (noise, labels)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("[0, 1]", "names component 0"),
        ("1,4", "names component 4"),
        (".\n1, Signal, False\n[1]", "disagree"),
        (".\n1, Movement, True\n[]", "disagree"),
        (".\n1, Signal, False\n1, Signal, False\n[]", "two lines"),
        ("Dear reader,\nthese are notes.", "no label"),
        ("noise: two and three", "lists no components"),
    ],
)
def test_labels_that_cannot_be_meant_are_refused(tmp_path, text, told):
    (path := tmp_path / "labels.txt").write_text(text)
    with pytest.raises(data_loaders.DataError, match=told):
        read_labels(path, 3)


def test_the_command_cleans_as_fsl_regfilt_does(feat, tmp_path):
    out = tmp_path / "out"
    assert main(["fit", str(feat.folder), "--ica", str(feat.ica), "--out", str(out)]) == 0
    for way, aggressive in (("", False), ("-aggressive", True)):
        cleaned = nib.load(out / "cleaned" / f"filtered_func_data{way}.nii.gz").get_fdata()
        expected = regfilt(feat.volumes[feat.mask], feat.mix, [1], aggressive)
        assert_allclose(cleaned[feat.mask], expected, atol=1e-3)
        assert_allclose(cleaned[~feat.mask], feat.volumes[~feat.mask])
    again = opened(out / "melodic.ica", feat.scan)
    assert (again.excluded, again.labels) == ((1,), {0: "Signal", 1: "Unclassified Noise"})
    reopened = data_loaders.load(feat.scan, *(out / "melodic.ica").glob("*.gz"))
    assert [each.n_volumes for each in reopened.subjects] == [40]


@pytest.mark.parametrize("way", ["ica", "feat", "maps", "labels", "zip"])
def test_every_way_in_gives_melodics_own_maps_courses_and_marks(feat, tmp_path, way):
    path = {
        "ica": feat.ica,
        "feat": feat.folder,
        "maps": feat.ica / "melodic_IC.nii.gz",
        "labels": feat.folder / "fix4melview_Standard_thr20.txt",
        "zip": tmp_path / "run.zip",
    }[way]
    shutil.make_archive(tmp_path / "run", "zip", tmp_path, "run.feat")
    analysis = opened(path, feat.scan)
    assert analysis.excluded == (1,)
    assert_allclose(z_maps(analysis), stats.zscore(feat.maps[feat.mask]).T, atol=1e-5)
    assert_allclose(stats.zscore(courses_of(analysis)[0]), stats.zscore(feat.mix), atol=1e-8)
    assert "another run" not in " ".join(analysis.problem.notes)


def test_a_persons_labels_come_first_and_a_named_file_overrules_them(feat):
    (feat.folder / "hand_labels_noise.txt").write_text("[1, 3]\n")
    (aroma := feat.folder / "classified_motion_ICs.txt").write_text("3")
    analysis = opened(feat.ica, feat.scan)
    assert analysis.excluded == (0, 2)
    assert "Not read: fix4melview_Standard_thr20.txt" in " ".join(analysis.result.notes)
    cleaned = picard_lab.run_ica(feat.scan, ica=aroma).cleaned().get_fdata()
    assert_allclose(cleaned[feat.mask], regfilt(feat.volumes[feat.mask], feat.mix, [2]), atol=1e-3)


def test_a_series_that_is_not_its_own_is_named(feat, tmp_path):
    other = save(tmp_path / "other.nii", phantom(seed=5)[0])
    assert "may be of another run" in " ".join(opened(feat.ica, other).problem.notes)
    longer = save(tmp_path / "raw.nii", np.concatenate([feat.volumes[..., :2], feat.volumes], 3))
    with pytest.raises(data_loaders.DataError, match=r"of 40 volumes, and the data have 42"):
        opened(feat.ica, longer)
    courses = courses_of(opened(feat.ica, longer, dummy_volumes=2))[0]
    assert_allclose(stats.zscore(courses), stats.zscore(feat.mix), atol=1e-8)
    np.savetxt(feat.ica / "melodic_mix", feat.mix[:, :2])
    with pytest.raises(data_loaders.DataError, match="2 time courses for 3 maps"):
        opened(feat.ica, feat.scan)
    (feat.ica / "melodic_mix").unlink()
    with pytest.raises(data_loaders.DataError, match="lacks melodic_mix"):
        opened(feat.ica, feat.scan)


def test_the_same_run_on_another_grid_is_cleaned_by_the_time_courses(feat, tmp_path):
    volumes = feat.volumes[::2, ::2]
    scan = save(tmp_path / "coarse.nii", volumes, AFFINE @ np.diag([2, 2, 1, 1]))
    cleaned, mask = picard_lab.run_ica(scan, ica=feat.ica).cleaned(), feat.mask[::2, ::2]
    assert_allclose(cleaned.get_fdata()[mask], regfilt(volumes[mask], feat.mix, [1]), atol=1e-3)


def test_a_groups_maps_give_each_subject_its_own_time_courses(feat, tmp_path):
    people = [phantom(seed=seed) for seed in (1, 2)]
    scans = [save(tmp_path / f"sub-{at}.nii", each[0]) for at, each in enumerate(people)]
    for found, person in zip(courses_of(opened(feat.ica, *scans)), people, strict=True):
        assert np.corrcoef(found.T, person[3]).diagonal(3).min() > 0.9


def test_a_stored_import_needs_no_melodic_folder_and_has_no_cautions(feat, tmp_path):
    store = Store(tmp_path / "store")
    run = store_analysis(store, opened(feat.ica, feat.scan))
    shutil.rmtree(feat.ica)
    stored = analysis_of(store, run, 0)
    assert stored.problem.cautions == []
    cleaned = stored.problem.cleaned(np.eye(3), stored.result.mixing, stored.excluded).get_fdata()
    assert_allclose(cleaned[feat.mask], regfilt(feat.volumes[feat.mask], feat.mix, [1]), atol=1e-3)


def test_an_export_never_replaces_the_ica_that_it_read(feat, tmp_path):
    arguments = ["fit", str(feat.scan), "--out", str(out := tmp_path / "out"), "--overwrite"]
    assert main([*arguments, "--n-components", "3"]) == 0
    (labels := out / "melodic.ica" / "labels.txt").write_text("[2]")
    assert main([*arguments, "--ica", str(out)]) != 0
    assert labels.read_text() == "[2]"


@pytest.mark.parametrize(("unit", "stored"), [("sec", 2.5), ("msec", 2500)])
def test_fslpy_finds_the_repetition_time_in_seconds(tmp_path, unit, stored):
    """fsl.data.melodicimage takes it from pixdim of a 4D filtered_func_data, whatever the unit."""
    image = nib.Nifti1Image(phantom()[0], AFFINE)
    image.header.set_xyzt_units("mm", unit)
    image.header["pixdim"][4] = stored
    picard_lab.run_ica(image, n_components=3).export(tmp_path / "out")
    for name in ("filtered_func_data", "melodic_IC"):
        header = nib.load(tmp_path / "out" / "melodic.ica" / f"{name}.nii.gz").header
        assert header.get_data_shape()[3] > 1
        assert (header["pixdim"][4], header.get_xyzt_units()[1]) == (2.5, "sec")


@pytest.mark.parametrize(("stated", "start"), [(1.4, 1.4), (0, 0), (1400, 0), ("1.4", 0)])
def test_the_response_is_taken_at_the_sidecars_start_time(tmp_path, stated, start):
    onsets = np.cumsum(np.random.default_rng(0).uniform(7, 15, 15))
    name = "sub-01/func/sub-01_task-go"
    scan = save(tmp_path / f"{name}_bold.nii", phantom(n_volumes=60)[0], repetition_time=3)
    (tmp_path / "task-go_bold.json").write_text(json.dumps({"StartTime": stated}))
    (tmp_path / f"{name}_bold.json").write_text(json.dumps({"RepetitionTime": 3}))
    rows = "".join(f"{onset}\t0\tgo\n" for onset in onsets)
    (tmp_path / f"{name}_events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    analysis = run_workflow(data_loaders.load(scan), Config(options={"n_components": 3}))
    store = Store(tmp_path / "store")
    problem = analysis_of(store, store_analysis(store, analysis), 0).problem
    lags = (start + 3 * np.arange(60))[:, None] - onsets
    expected = (stats.gamma.pdf(lags, 6) - stats.gamma.pdf(lags, 16) / 6).sum(axis=1)
    expected = problem.filtered(expected[:, None], 0)[:, 0]
    assert np.corrcoef(problem.responses[0]["go"], expected)[0, 1] > 0.99
    assert ("is ignored" in " ".join(problem.notes)) == (stated == 1400)
