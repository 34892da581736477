import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter, shift

from data_loaders import load
from tests.support.scans import AFFINE, phantom, save

VOLUMES, BRAIN, *_ = phantom(n_volumes=8)
X, Y, Z = np.indices(BRAIN.shape)
BALL = ((X - 8.5) / 6) ** 2 + ((Y - 9.5) / 7) ** 2 + ((Z - 3.5) / 3.5) ** 2 < 1
CORE = BRAIN & (abs(X - 8.5) < 3)
TISSUES = BRAIN * 1 + BALL + (BALL & CORE)
ANATOMY = TISSUES * np.random.default_rng(0).uniform(150, 200, BRAIN.shape)
MOVED = AFFINE + np.outer([12, 15, -4, 0], [0, 0, 0, 1])


def mask_files(problem):
    return [each.name for each in problem.roles if each.role == "mask"]


def prepared(folder, volumes, **options):
    save(folder / "bold.nii", VOLUMES)
    for name, values in volumes.items():
        save(folder / name, values.astype("f4"))
    return load(folder).prepare(**options)


@pytest.mark.parametrize("region", [BALL, BRAIN], ids=["ball", "slab"])
@pytest.mark.parametrize("width", [0.5, 1, 2])
@pytest.mark.parametrize(
    ("scale", "whole"), [(1, False), (100, False), (100, True), (255, True), (32767, True)]
)
def test_a_graded_mask_is_cut_at_half_on_any_scale(tmp_path, region, width, scale, whole):
    values = scale * gaussian_filter(region.astype("f4"), width)
    values = values.round() if whole else values
    assert_array_equal(prepared(tmp_path, {"mask.nii": values}).mask, values > values.max() / 2)


@pytest.mark.parametrize("scale", [1, 100, 255])
def test_a_mask_with_ripples_from_interpolation_is_graded(tmp_path, scale):
    values = scale * shift(BALL.astype("f4"), 0.3)
    assert_array_equal(prepared(tmp_path, {"mask.nii": values}).mask, values > values.max() / 2)


@pytest.mark.parametrize(
    "labels",
    [
        TISSUES,
        BALL * np.where(X < 9, 2, 41),
        BALL * np.where(Y < 9, 100, 255),
        BALL * (X // 3) * 50,
    ],
    ids=lambda _: "",
)
def test_a_mask_of_labels_keeps_every_label(tmp_path, labels):
    assert_array_equal(prepared(tmp_path, {"mask.nii": labels}).mask, labels > 0)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("T1_for_mask.nii", ANATOMY),
        ("brainmask.nii", (ANATOMY * 255 / ANATOMY.max()).round()),
        ("mean_mask.nii", VOLUMES.mean(axis=3)),
        ("aparc.nii", TISSUES),
        ("sub-01_label-GM_probseg.nii", gaussian_filter(1.0 * CORE, 1)),
        ("sub-01_label-WM_mask.nii", CORE),
        ("csf_mask.nii", CORE),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_anatomy_or_a_tissue_is_no_mask_unless_it_is_chosen(tmp_path, name, values):
    problem = prepared(tmp_path, {name: values})
    assert (mask_files(problem), problem.resolved["mask"]) == ([], "brain")
    assert_array_equal(problem.mask, BRAIN)
    assert_array_equal(prepared(tmp_path, {"brain_mask.nii": BALL}).mask, BALL)
    chosen = prepared(tmp_path, {}, roles={name: "mask"})
    assert_array_equal(chosen.mask, values > (0.5 * values.max() if "probseg" in name else 0))


def test_a_region_gives_way_to_the_brains_mask(tmp_path):
    assert_array_equal(prepared(tmp_path, {"gm_mask.nii": CORE}).mask, CORE)
    problem = prepared(tmp_path, {"cluster.nii": CORE & BALL, "automatic.nii": BRAIN})
    assert mask_files(problem) == ["automatic.nii"]


@pytest.mark.parametrize(
    ("name", "affine", "code"),
    [
        ("anat/sub-01_desc-brain_mask.nii", MOVED, 1),
        ("anat/sub-01_desc-brain_mask.nii", AFFINE + np.eye(4, k=3), 2),
        ("func/sub-01_task-a_space-T1w_desc-brain_mask.nii", AFFINE, 2),
        ("func/sub-01_task-b_space-MNI152Lin_desc-brain_mask.nii", AFFINE, 4),
        ("mask.nii", MOVED, 2),
    ],
)
def test_a_mask_from_another_space_or_run_is_not_its_mask(tmp_path, name, affine, code):
    stem = "sub-01_task-a_space-MNI152Lin_desc-"
    save(tmp_path / "func" / f"{stem}preproc_bold.nii", VOLUMES, code=4)
    save(tmp_path / name, BALL.astype("u1"), affine, code=code)
    assert_array_equal(load(tmp_path).prepare().mask, BRAIN)
    save(tmp_path / "func" / f"{stem}brain_mask.nii", CORE.astype("u1"), code=4)
    (tmp_path / "func" / "sub-01_from-T1w_to-scanner_xfm.txt").write_text("Parameters: 1 0 0\n")
    assert_array_equal(load(tmp_path).prepare().mask, CORE)


def test_the_masks_of_the_subjects_in_use_are_intersected(tmp_path):
    for number, region in enumerate([BALL, CORE, BRAIN & (Y > 6)]):
        save(tmp_path / f"sub-{number}_bold.nii", phantom(n_volumes=8, seed=number)[0])
        save(tmp_path / f"sub-{number}_mask.nii", region.astype("u1"))
    dataset = load(tmp_path)
    assert_array_equal(dataset.prepare().mask, BALL & CORE & (Y > 6))
    assert_array_equal(dataset.prepare(roles={"sub-2_bold.nii": "not used"}).mask, BALL & CORE)
    assert_array_equal(dataset.prepare(roles={"sub-1_mask.nii": "not used"}).mask, BALL & (Y > 6))


@pytest.mark.parametrize(("name", "roles"), [("mask.nii", None), ("roi.nii", {"roi.nii": "mask"})])
def test_a_mask_taken_for_labels_says_so_and_can_be_cut_at_half(tmp_path, name, roles):
    values = np.where(BALL, 100, 3) * BRAIN
    guessed = prepared(tmp_path, {name: values}, roles=roles)
    assert_array_equal(guessed.mask, BRAIN)
    (note,) = [each for each in guessed.notes if "labelled regions" in each]
    assert f"{name} holds labelled regions, from 3 to 100" in note
    assert f'"file-half" for the {np.sum(BALL & BRAIN):,} voxels' in note
    cut = prepared(tmp_path, {}, roles=roles, mask="file-half")
    assert_array_equal(cut.mask, BALL & BRAIN)
    assert cut.resolved["mask"] == "file-half"
    assert note not in cut.notes


def test_a_graded_mask_can_be_kept_whole(tmp_path):
    values = np.where(BALL, 1, 0.3) * BRAIN
    guessed = prepared(tmp_path, {"mask.nii": values, "left_mask.nii": X < 9})
    assert_array_equal(guessed.mask, BALL & BRAIN & (X < 9))
    assert any("is graded" in note and '"file-nonzero"' in note for note in guessed.notes)
    assert_array_equal(prepared(tmp_path, {}, mask="file-nonzero").mask, BRAIN & (X < 9))


def test_a_mask_of_one_value_leaves_no_cut_to_choose(tmp_path):
    problem = prepared(tmp_path, {"mask.nii": 100 * BALL})
    assert load(tmp_path).choices()["mask"] == ["file", "brain", "all"]
    assert not any("file-half" in note for note in problem.notes)
