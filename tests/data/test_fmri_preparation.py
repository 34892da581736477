import warnings

import nibabel as nib
import numpy as np
import pytest
from nilearn.decomposition import CanICA
from nilearn.image import index_img, resample_to_img
from nilearn.maskers import NiftiMasker
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import subspace_angles

import picard_core
from data_loaders import DataError, load, load_builtin
from data_loaders.fmri.steps import Steps
from tests.support.scans import AFFINE, best_correlations, phantom, save

VOLUMES, BRAIN, MAPS, COURSES = phantom()


@pytest.fixture
def problem(tmp_path):
    return load(save(tmp_path / "a.nii", VOLUMES)).prepare(n_components=3)


@pytest.mark.parametrize(
    ("volumes", "expected"),
    [
        (VOLUMES, BRAIN),
        (VOLUMES[:, :, :2], BRAIN[:, :, :2]),
        (VOLUMES[:, :, :1], BRAIN[:, :, :1]),
        (VOLUMES[5:13, 5:14], BRAIN[5:13, 5:14]),
        (VOLUMES * BRAIN[..., None], BRAIN),
        (np.where(BRAIN[..., None], VOLUMES, np.nan), BRAIN),
        ((VOLUMES - VOLUMES.mean(axis=3, keepdims=True)) * BRAIN[..., None], BRAIN),
        (VOLUMES * np.linspace(0.7, 1.3, 20)[:, None, None], BRAIN),
        (np.pad(VOLUMES, [(0, 30)] * 3 + [(0, 0)]), np.pad(BRAIN, (0, 30))),
        (VOLUMES * 1e-20, BRAIN),
    ],
    ids=lambda _: "",
)
def test_the_mask_finds_the_brain_in_slabs_crops_and_processed_data(tmp_path, volumes, expected):
    assert_array_equal(load(save(tmp_path / "a.nii", volumes)).prepare().mask, expected)


@pytest.mark.parametrize(
    ("smoothing", "detrend", "standardise"), [(7, True, True), (None, False, False)]
)
def test_the_steps_match_nilearns_masker(tmp_path, smoothing, detrend, standardise):
    path = save(tmp_path / "a.nii", VOLUMES.astype(float))
    options = {"smoothing": smoothing, "detrend": detrend, "standardise": standardise}
    matrix = load(path).prepare(n_components=None, **options).matrix
    masker = NiftiMasker(
        nib.Nifti1Image(BRAIN.astype("u1"), AFFINE),
        smoothing_fwhm=smoothing,
        detrend=detrend,
        standardize="zscore_sample" if standardise else None,
    )
    expected = masker.fit().transform(path)
    assert_allclose(matrix, expected - expected.mean(axis=0), atol=1e-8)


@pytest.mark.filterwarnings("ignore")
def test_a_group_spans_what_canica_spans(tmp_path):
    paths = [save(tmp_path / f"{seed}.nii", phantom(seed=seed)[0]) for seed in range(3)]
    matrix = load(*paths).prepare(n_components=3).matrix
    mask = nib.Nifti1Image(BRAIN.astype("u1"), AFFINE)
    canica = CanICA(mask, 3, smoothing_fwhm=None, threshold=None, n_init=1, random_state=0)
    theirs = canica.fit(paths).components_
    centred = [(rows - rows.mean(axis=1, keepdims=True)).T for rows in (matrix, theirs)]
    assert subspace_angles(*centred).max() < 0.01


@pytest.mark.parametrize(("reduced_to", "n_components"), [(3, None), (8, 3), (None, 3)])
def test_each_subjects_time_courses_come_back(tmp_path, reduced_to, n_components):
    subjects = [phantom(n_volumes=30 + 5 * seed, seed=seed) for seed in range(3)]
    dataset = load(*(save(tmp_path / f"{i}.nii", each[0]) for i, each in enumerate(subjects)))
    problem = dataset.prepare(n_components=reduced_to, detrend=False)
    result = picard_core.fit(problem.matrix, n_components=n_components)
    maps = result.sources(problem.matrix)
    assert best_correlations(MAPS[BRAIN].T, maps).min() > 0.8  # standardising flattens peaks
    for index, (volumes, _, _, courses) in enumerate(subjects):
        found = problem.time_courses(result.mixing, index)
        assert best_correlations(courses, found.T).min() > 0.95
        voxels = volumes[BRAIN].astype(float)
        voxels = (voxels - voxels.mean(1, keepdims=True)) / voxels.std(1, ddof=1, keepdims=True)
        assert_allclose(found, np.linalg.lstsq(maps.T, voxels)[0].T, atol=1e-8)


def test_the_shared_group_has_a_default_mode_network(shared):
    problem = load(*(shared / "fmri" / "group").iterdir()).prepare(n_components=20)
    assert problem.in_template_space
    networks = shared / "fmri" / "PNAS_Smith09_rsn10.nii.gz"
    grid = shared / "fmri" / "group" / "sub-007_lowres.nii.gz"
    default_mode = resample_to_img(index_img(networks, 3), grid).get_fdata()[problem.mask]
    result = picard_core.fit(problem.matrix)
    assert result.status == "converged"
    assert best_correlations(default_mode[None], result.sources(problem.matrix))[0] > 0.55


def test_the_template_is_recognised_by_shape_and_not_by_the_header_alone(shared, tmp_path):
    image = nib.load(shared / "fmri" / "group" / "sub-007_lowres.nii.gz")
    volumes = image.get_fdata()[..., :8]
    elsewhere = image.affine + 90 * np.eye(4, k=3)
    for affine, code, expected in [(image.affine, 2, True), (elsewhere, 4, False)]:
        path = save(tmp_path / "a.nii", volumes, affine, code=code)
        assert load(path).prepare().in_template_space == expected


def test_the_simulation_gives_back_its_networks_and_its_task():
    problem = load_builtin("simulated-fmri").prepare()
    result = picard_core.fit(problem.matrix)
    assert best_correlations(problem.true_sources, result.sources(problem.matrix)).min() > 0.75
    for subject in range(len(problem.subjects)):
        courses = problem.time_courses(result.mixing, subject)
        following = np.sort(np.abs(np.corrcoef(problem.task, courses.T)[0, 1:]))
        assert following[-1] > 0.85 > 0.6 > following[-2]


@pytest.mark.parametrize("aggressive", [False, True])
def test_removing_nothing_returns_the_input(problem, aggressive):
    result = picard_core.fit(problem.matrix)
    image = problem.cleaned(result.unmixing, result.mixing, [], aggressive=aggressive)
    assert_array_equal(image.get_fdata(), VOLUMES)
    assert_array_equal(image.affine, AFFINE)


@pytest.mark.parametrize("aggressive", [False, True])
def test_cleaning_is_a_regression_that_keeps_the_mean(problem, aggressive):
    result = picard_core.fit(problem.matrix)
    courses = problem.time_courses(result.mixing)
    marked = int(np.abs(np.corrcoef(COURSES[0], courses.T)[0, 1:]).argmax())
    cleaned = problem.cleaned(result.unmixing, result.mixing, [marked], 0, aggressive).get_fdata()
    regressors = courses[:, [marked]] if aggressive else courses
    design = np.column_stack([regressors, np.ones(len(courses))])
    weights = np.linalg.lstsq(design, VOLUMES[BRAIN].T)[0][0 if aggressive else marked]
    assert_allclose(cleaned[BRAIN], VOLUMES[BRAIN] - np.outer(weights, courses[:, marked]), 1e-6)
    assert_array_equal(cleaned[~BRAIN], VOLUMES[~BRAIN])
    hit, spared = (MAPS[..., index] > 0.8 for index in (0, 1))
    assert cleaned[hit].std(axis=1).mean() < 0.35 * VOLUMES[hit].std(axis=1).mean()
    assert cleaned[spared].std(axis=1).mean() > 0.9 * VOLUMES[spared].std(axis=1).mean()


def test_too_many_unreduced_volumes_are_refused(tmp_path):
    dataset = load(save(tmp_path / "a.nii", phantom((6, 6, 2), n_volumes=1100)[0]))
    with pytest.raises(DataError, match=r"a\.nii gives 1,100 signals.*fewer components"):
        dataset.prepare(n_components=None)
    assert dataset.prepare().rank == 20


def test_whole_numbers_whose_mean_is_exact_are_standardised_without_a_warning(tmp_path):
    volumes = np.broadcast_to([900, 904, 896, 900, 904, 896, 896, 904], (4, 4, 4, 8)).astype("i2")
    dataset = load(save(tmp_path / "a.nii", volumes))
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        rows = Steps().rows(dataset.subjects[0].volumes, dataset.grid, np.ones((4, 4, 4), bool))
    assert_allclose(rows.std(axis=0, ddof=1), 1)
