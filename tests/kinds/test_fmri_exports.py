import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nilearn.image import clean_img
from numpy.testing import assert_allclose, assert_array_equal

import picard_core
from data_loaders import load
from picard_lab.cli import main
from picard_lab.kinds.fmri.exports import EXPORTS
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec
from tests.support.scans import AFFINE, best_correlations, phantom, save, save_series

SUBJECTS = [phantom(n_volumes=30 + seed, seed=seed) for seed in range(2)]
BRAIN = SUBJECTS[0][1]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    paths = [save(folder / "in" / f"=1+{i}.nii", each[0]) for i, each in enumerate(SUBJECTS)]
    problem = load(*paths).prepare(n_components=3, detrend=False, standardise=False)
    labels = {0: "Cardiac", 1: "Head,\nmoving"}
    analysis = AnalysisState(
        problem, picard_core.fit(problem.matrix), FitSpec("picard"), (1, 2), labels
    )
    for export in EXPORTS:
        export.write(analysis, folder / export.name)
    return analysis, folder


def test_maps_are_the_sources_as_z_scores_on_the_inputs_grid(exported):
    analysis, folder = exported
    image = nib.load(folder / "maps.nii.gz")
    assert_array_equal(image.affine, AFFINE)
    assert image.header["sform_code"] == 1
    maps, sources = image.get_fdata(), analysis.sources()
    assert_allclose(abs(maps[BRAIN]), abs(sources.T / sources.std(axis=1)), atol=1e-5)
    assert np.all(maps.max(axis=(0, 1, 2)) > -maps.min(axis=(0, 1, 2)))
    assert not maps[~BRAIN].any()


def test_maps_times_time_courses_rebuild_each_subject(exported):
    _, folder = exported
    maps = nib.load(folder / "maps.nii.gz").get_fdata()[BRAIN]
    courses = pd.read_csv(folder / "time_courses.tsv", sep="\t")
    subjects = pd.read_csv(folder / "subjects.tsv", sep="\t")
    assert list(courses) == ["IC 0", "IC 1", "IC 2"]
    assert list(subjects.file) == ["'=1+0.nii", "'=1+1.nii"]
    assert len(courses) == subjects.n_volumes.sum() == 61
    for row, (volumes, *_) in zip(subjects.itertuples(), SUBJECTS, strict=True):
        own = courses[row.first_row : row.first_row + row.n_volumes].to_numpy()
        residual = volumes[BRAIN] - maps @ own.T
        residual = residual - residual.mean(axis=0) - residual.mean(axis=1, keepdims=True)
        assert residual.std() == pytest.approx(4, rel=0.05)  # the phantom's noise


def test_the_melodic_folder_is_what_fslpy_reads(exported):
    """As in fsl.data.melodicanalysis and fsl.data.fixlabels."""
    _, folder = exported
    melodic = folder / "melodic.ica"
    maps, mean, mask = (nib.load(melodic / f"{n}.nii.gz") for n in ("melodic_IC", "mean", "mask"))
    assert_array_equal(maps.get_fdata(), nib.load(folder / "maps.nii.gz").get_fdata())
    assert_array_equal(mask.get_fdata(), BRAIN)
    assert_allclose(mean.get_fdata(), np.mean([s[0].mean(axis=3) for s in SUBJECTS], 0), 1e-5)
    mix, spectra = np.loadtxt(melodic / "melodic_mix"), np.loadtxt(melodic / "melodic_FTmix")
    assert_allclose(mix, pd.read_csv(folder / "time_courses.tsv", sep="\t"), rtol=1e-8)
    power = abs(np.fft.rfft(mix, 62, axis=0)[1:]) ** 2
    assert spectra.shape == (31, 3)
    assert_allclose(spectra[:-1], 2 * power[:-1] / 61, rtol=1e-6)
    assert (melodic / "labels.txt").read_text().splitlines() == [
        ".",
        "1, Cardiac, Unknown, False",
        "2, Head moving, True",
        "3, Unclassified noise, True",
        "[2, 3]",
    ]


def test_the_cleaned_series_match_other_regressions(exported):
    _, folder = exported
    courses = pd.read_csv(folder / "time_courses.tsv", sep="\t").to_numpy()[30:]
    original = nib.load(folder / "in" / "=1+1.nii")
    gentle = nib.load(folder / "cleaned" / "=1+1.nii.gz")
    assert_array_equal(gentle.affine, AFFINE)
    assert gentle.header.get_zooms() == original.header.get_zooms()
    voxels = original.get_fdata()[BRAIN]
    weights = np.linalg.lstsq(np.column_stack([courses, np.ones(31)]), voxels.T)[0]
    assert_allclose(gentle.get_fdata()[BRAIN], voxels - (courses[:, 1:] @ weights[1:3]).T, 1e-6)
    theirs = clean_img(original, detrend=False, standardize=None, confounds=courses[:, 1:])
    aggressive = nib.load(folder / "cleaned" / "=1+1-aggressive.nii.gz")
    assert_allclose(aggressive.get_fdata()[BRAIN], theirs.get_fdata()[BRAIN], rtol=1e-5)


def test_the_command_turns_analyze_volumes_into_maps_and_time_courses(tmp_path):
    volumes, brain, true_maps, true_courses = phantom((36, 40, 8))
    paths, out = save_series(tmp_path / "in", volumes.astype("i2")), tmp_path / "out"
    assert main(["fit", *(str(p) for p in paths if p.suffix == ".img"), "--out", str(out)]) == 0
    maps = nib.load(out / "maps.nii.gz")
    assert_array_equal(maps.affine, nib.load(paths[0]).affine)
    courses = pd.read_csv(out / "time_courses.tsv", sep="\t").to_numpy()
    assert courses.shape == (40, maps.shape[3])
    assert best_correlations(true_courses, courses.T).min() > 0.9
    assert best_correlations(true_maps[brain].T, maps.get_fdata()[brain].T).min() > 0.75
    unmarked = nib.load(out / "cleaned" / "subject-01.nii.gz").get_fdata()
    assert_array_equal(unmarked, volumes.astype("i2"))
    assert not list(out.glob("cleaned/*aggressive*"))
    assert not (out / "not-written.txt").exists()


def written(dataset, folder):
    """What each export says that it lost."""
    problem = dataset.prepare(n_components=3)
    analysis = AnalysisState(problem, picard_core.fit(problem.matrix), FitSpec("picard"), (0,))
    return {export.name: export.write(analysis, folder / export.name) for export in EXPORTS}


def test_exports_claim_no_orientation_that_the_input_lacked(tmp_path):
    nib.Nifti1Image(SUBJECTS[0][0], None).to_filename(tmp_path / "a.nii")
    assert not any(written(load(tmp_path / "a.nii"), tmp_path).values())
    headers = [nib.load(path).header for path in tmp_path.rglob("*.nii.gz")]
    assert [(each["sform_code"], each["qform_code"]) for each in headers] == [(0, 0)] * len(headers)
    assert len(headers) > 5
    again = load(tmp_path / "cleaned" / "a.nii.gz")
    assert "left and right are a guess" in " ".join(again.notes)


def test_an_origin_that_nifti_cannot_hold_is_reported(tmp_path):
    image = nib.Spm2AnalyzeImage(SUBJECTS[0][0], None)
    image.header["origin"][:3] = 3, 4, 2
    image.to_filename(tmp_path / "a.img")
    assert "origin is not kept" in written(load(tmp_path / "a.img"), tmp_path)["maps.nii.gz"][0]


def test_each_subject_keeps_its_own_header_or_is_said_not_to(tmp_path):
    volumes = [phantom(seed=seed)[0] for seed in range(3)]
    turned = nib.Nifti1Image(volumes[2], AFFINE).as_reoriented([[1, -1], [2, 1], [0, 1]])
    dataset = load(
        save(tmp_path / "a.nii", volumes[0], code=2),
        save(tmp_path / "b.nii", volumes[1], code=1, repetition_time=0),
        save(tmp_path / "c.nii", np.asarray(turned.dataobj), turned.affine),
    )
    losses = written(dataset, tmp_path)
    assert losses["cleaned"] == ["The axes of c.nii were put in the order of a.nii."]
    second, third = (nib.load(tmp_path / "cleaned" / f"{name}.nii.gz") for name in "bc")
    assert (second.header["sform_code"], second.header["pixdim"][4]) == (1, 0)
    courses = pd.read_csv(tmp_path / "time_courses.tsv", sep="\t").to_numpy()
    courses, voxels = courses[-volumes[2].shape[3] :], volumes[2][BRAIN]
    courses = courses - courses.mean(axis=0)
    weights = np.linalg.lstsq(courses, (voxels - voxels.mean(axis=1, keepdims=True)).T)[0]
    assert_allclose(third.get_fdata()[BRAIN], voxels - np.outer(weights[0], courses[:, 0]), 1e-6)
    assert_array_equal(third.get_fdata()[~BRAIN], volumes[2][~BRAIN])


@pytest.mark.parametrize(
    "files", [("a.nii", "a-aggressive.nii"), ("a.nii", "a.img", "a-2.nii")], ids=" ".join
)
def test_the_table_of_subjects_leads_to_each_ones_own_cleaned_series(tmp_path, files):
    volumes = {name: phantom(n_volumes=20 + at, seed=at)[0] for at, name in enumerate(files)}
    types = {".nii": nib.Nifti1Image, ".img": nib.Nifti1Pair}
    paths = [save(tmp_path / "in" / n, v, image_type=types[n[-4:]]) for n, v in volumes.items()]
    written(load(*paths).with_file_roles(dict.fromkeys(files, "series")), tmp_path)
    subjects = pd.read_csv(tmp_path / "subjects.tsv", sep="\t")
    assert sorted(subjects.file) == sorted(files)
    assert len(list(tmp_path.glob("cleaned/*"))) == 4 * len(files)  # two ways, two names
    for row in subjects.itertuples():
        for way in ("", "-aggressive"):
            cleaned = nib.load(tmp_path / "cleaned" / f"{row.subject}{way}.nii.gz").get_fdata()
            assert_array_equal(cleaned[~BRAIN], volumes[row.file][~BRAIN])


def test_rows_that_are_left_out_are_called_what_they_are(tmp_path):
    volumes = SUBJECTS[0][0].copy()
    volumes[..., 9] = 0
    problem = load(save(tmp_path / "a.nii", volumes)).prepare(n_components=3, dummy_volumes=2)
    analysis = AnalysisState(problem, picard_core.fit(problem.matrix), FitSpec("picard"))
    (export,) = [each for each in EXPORTS if each.name == "time_courses.tsv"]
    (loss,) = export.write(analysis, tmp_path / export.name)
    assert loss.startswith("The dummy and blank volumes of a.nii have no row")
    assert "0, 1, 9 (counted from 0)" in loss
