import gzip
import json
import logging

import nibabel as nib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from data_loaders import DataError, load
from tests.support.scans import AFFINE, phantom, save, save_series

VOLUMES, BRAIN, *_ = phantom(n_volumes=12)


def notes(dataset):
    return " ".join(dataset.prepare().notes)


@pytest.mark.parametrize(
    ("name", "image_type", "dtype"),
    [
        ("a.nii", nib.Nifti1Image, "f4"),
        ("a.nii.gz", nib.Nifti1Image, "i2"),
        ("a.nii", nib.Nifti2Image, "f8"),
        ("a.img", nib.Nifti1Pair, "u2"),
        ("a.img", nib.AnalyzeImage, "i2"),
        ("a.img.gz", nib.Spm2AnalyzeImage, "i4"),
    ],
)
def test_every_format_gives_the_same_matrix_in_any_letter_case(tmp_path, name, image_type, dtype):
    clean = load(save(tmp_path / "clean" / "a.nii", VOLUMES)).prepare()
    save(tmp_path / "other" / name, VOLUMES.astype(dtype), image_type=image_type)
    written = sorted((tmp_path / "other").iterdir())
    first = written[0].rename(written[0].with_name(written[0].name.upper()))
    dataset = load(first)
    assert set(dataset.files) == {first, *written[1:]}
    assert_allclose(dataset.prepare().matrix, clean.matrix, atol=1e-8)
    assert dataset.prepare().repetition_times == [2.0]


def test_scaled_big_endian_integers_and_a_spare_axis_are_read(tmp_path):
    header = nib.Nifti1Header(endianness=">")
    header.set_data_dtype("i2")
    nib.Nifti1Image(VOLUMES[:, :, :, None] * 1e3, AFFINE, header).to_filename(tmp_path / "a.nii")
    assert_allclose(load(tmp_path / "a.nii").subjects[0].volumes, VOLUMES * 1e3, atol=10)


@pytest.mark.parametrize(
    ("name", "image_type"),
    [
        ("vol{}.img", nib.AnalyzeImage),
        ("fS01-0005-{0:05d}-{0:06d}-01.nii", nib.Nifti1Image),
        ("masked_{}.nii.gz", nib.Nifti1Image),
    ],
)
def test_a_series_is_joined_in_natural_order_without_its_mean(tmp_path, name, image_type):
    paths = save_series(tmp_path, VOLUMES, name, image_type)
    dataset = load(*paths[::-1], save(tmp_path / "meanvol1.nii", VOLUMES.mean(axis=3)))
    (subject,) = dataset.subjects
    assert_array_equal(subject.volumes, VOLUMES)
    assert "in no series: meanvol1.nii" in notes(dataset)
    assert "time is counted in volumes" in notes(dataset)
    assert ("left and right are a guess" in notes(dataset)) == name.endswith(".img")


def test_a_missing_volume_is_pointed_out(tmp_path):
    paths = save_series(tmp_path, VOLUMES, "vol{}.nii", nib.Nifti1Image)
    assert "jumps" not in notes(load(*paths))
    paths.remove(tmp_path / "vol7.nii")
    assert "The numbering jumps before vol8.nii" in notes(load(*paths))


@pytest.mark.parametrize("layout", ["sub{}_vol{{}}.img", "sub{}/vol{{}}.img"])
def test_series_of_two_subjects_are_told_apart(tmp_path, layout):
    for number in (1, 2):
        place = tmp_path / layout.format(number)
        save_series(place.parent, VOLUMES + number, place.name)
    first, second = load(tmp_path).subjects
    assert first.name != second.name
    assert_array_equal(first.volumes, VOLUMES + 1)
    assert_array_equal(second.volumes, VOLUMES + 2)


def test_a_mask_is_known_by_its_values_and_brought_to_the_grid(tmp_path):
    half = BRAIN & (np.indices(BRAIN.shape)[0] < 9)
    mirrored = AFFINE @ [[-1, 0, 0, 17], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    series = save(tmp_path / "bold.nii", VOLUMES)
    for mask in (
        save(tmp_path / "a_region.nii", half.astype("u1") * 255),
        save(tmp_path / "mirrored.nii", half[::-1].astype("u1"), mirrored),
        save(tmp_path / "graded_mask.nii", 0.2 + 0.7 * half),
    ):
        dataset = load(mask, series)
        assert_array_equal(dataset.prepare().mask, half)
        assert_array_equal(dataset.prepare(mask="brain").mask, BRAIN)
        assert dataset.name == "bold.nii"
    far = save(tmp_path / "far.nii", half.astype("u1"), AFFINE + 500 * np.eye(4, k=3))
    with pytest.raises(DataError, match=r"far\.nii leaves no voxel"):
        load(series, far)


def test_a_group_needs_one_space(tmp_path):
    moved = AFFINE + 3 * np.eye(4, k=3)
    with pytest.raises(DataError, match=r"b\.nii has .* 3\.0 mm away.*register"):
        load(save(tmp_path / "a.nii", VOLUMES), save(tmp_path / "b.nii", VOLUMES, moved))
    dataset = load(
        save(tmp_path / "a.nii", VOLUMES, code=4),
        save(tmp_path / "b.nii", VOLUMES[1:], moved, code=4),
    )
    assert_allclose(dataset.subjects[1].volumes[1:], VOLUMES[1:], rtol=1e-6)
    assert "Resampled to the grid of a.nii" in notes(dataset)


def test_the_repetition_time_comes_from_the_option_the_sidecar_or_the_header(tmp_path):
    path = save(tmp_path / "a.nii", VOLUMES, repetition_time=720)
    assert load(path).prepare().repetition_times == [0.72]
    (tmp_path / "a.json").write_text(json.dumps({"RepetitionTime": 1.25}))
    assert load(path).prepare().repetition_times == [1.25]
    assert load(path).prepare(repetition_time=3).repetition_times == [3]


def test_gaps_are_left_out_and_counted(tmp_path):
    volumes = VOLUMES.copy()
    volumes[..., 5] = np.nan
    volumes[9, 10, 3, 2] = np.inf
    dataset = load(save(tmp_path / "a.nii", volumes))
    problem = dataset.prepare(smoothing=6)
    assert_array_equal(np.argwhere(problem.mask != BRAIN), [[9, 10, 3]])
    assert "later ones move up: 5 " in notes(dataset)
    assert "1, the first at (9, 10, 3)" in notes(dataset)
    assert problem.summary().endswith("from 11 volumes, rank 9")


def test_a_header_that_nibabel_mends_prints_nothing(tmp_path, caplog):
    path = save(tmp_path / "a.nii", VOLUMES)
    content = bytearray(path.read_bytes())
    content[80:84] = np.float32(-3).tobytes()  # a negative voxel size
    path.write_bytes(content)
    with caplog.at_level(logging.WARNING):
        load(path)
    assert caplog.records == []


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("a.nii", lambda whole: whole[:5000], "cut off"),
        ("a.nii", lambda whole: whole[:100], "cut off"),
        ("a.nii.gz", lambda whole: gzip.compress(whole)[:5000], "cut off"),
        ("a.nii.gz", lambda whole: gzip.compress(whole[:5000]), "cut off"),
        ("a.nii", gzip.compress, "is compressed"),
        ("a.nii.gz", bytes, "is a NIfTI image"),
        ("a.nii", lambda whole: b"some text\n" * 99, "NIfTI or Analyze header"),
        ("a.img", lambda whole: whole[352:], "needs a.hdr"),
        ("a.hdr", lambda whole: whole[:344] + b"ni1\0", "needs a.img"),
    ],
)
def test_a_spoilt_file_is_named_with_its_cause(tmp_path, name, spoil, cause):
    whole = save(tmp_path / "whole.nii", VOLUMES).read_bytes()
    (tmp_path / name).write_bytes(spoil(whole))
    with pytest.raises(DataError, match=f"^{name} .*{cause}"):
        load(tmp_path / name)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (VOLUMES[..., 0], "too few volumes"),
        (VOLUMES[..., :2], "only 2 usable volumes"),
        (VOLUMES.astype("c8"), "complex"),
        (VOLUMES.reshape(1, 1, 1, 1, 12, -1), "CIFTI"),
        (np.ones_like(VOLUMES), "change over time"),
    ],
)
def test_what_is_no_series_is_refused(tmp_path, values, cause):
    with pytest.raises(DataError, match=rf"a\.nii.*{cause}"):
        load(save(tmp_path / "a.nii", values)).prepare()


def test_a_series_too_large_for_memory_is_refused_from_its_header(tmp_path):
    header = nib.Nifti1Header()
    header.set_data_shape((900, 900, 900, 30_000))
    (tmp_path / "a.nii.gz").write_bytes(gzip.compress(header.binaryblock + bytes(400)))
    with pytest.raises(DataError, match=r"a\.nii\.gz holds .* GB of memory.*Crop"):
        load(tmp_path / "a.nii.gz")
