import numpy as np
import pytest
from PIL import ExifTags, Image

from data_loaders import DataError, load, load_builtin
from tests.support.tables import said

LEVELS = np.random.default_rng(0).integers(1, 256, (40, 60), dtype=np.uint8)
GREY = Image.fromarray(LEVELS)


def prepared(path, image, exif=b"", **options):
    image.save(path, exif=exif)
    return load(path).prepare(**{"n_patches": 500} | options)


def test_patches_are_cut_centred_and_scaled_as_in_the_paper(tmp_path):
    problem = prepared(tmp_path / "a.png", GREY, patch_side=5)
    assert (problem.matrix.shape, problem.rank) == ((25, 500), 24)
    assert "because each patch is centred" in said(problem)
    assert len(np.unique(problem.origins, axis=0)) == 500
    for column, (_, top, left) in zip(problem.matrix.T, problem.origins, strict=True):
        patch = LEVELS[top : top + 5, left : left + 5].ravel()
        np.testing.assert_allclose(column, (patch - patch.mean()) / patch.std(), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "image"),
    [
        *((f"{mode}.png", GREY.convert(mode)) for mode in ("RGB", "RGBA", "LA", "P")),
        ("cmyk.tif", GREY.convert("CMYK")),
        ("deep.png", Image.fromarray(LEVELS.astype(np.uint16) * 257)),
        ("dim.TIFF", Image.fromarray(LEVELS.astype(np.uint16) + 30_000)),
        ("float.tif", Image.fromarray(LEVELS.astype(np.float32) / 256)),
    ],
)
def test_every_pixel_format_gives_the_same_patches(tmp_path, name, image):
    expected = prepared(tmp_path / "plain.png", GREY).matrix
    np.testing.assert_allclose(prepared(tmp_path / name, image).matrix, expected, atol=1e-6)


def test_pictures_of_one_name_are_told_apart_by_their_folders(tmp_path):
    for folder in ("cats", "dogs"):
        (tmp_path / folder).mkdir()
        GREY.save(tmp_path / folder / "1.png")
    assert load(tmp_path).prepare(n_patches=500).image_names == ["cats/1.png", "dogs/1.png"]


@pytest.mark.parametrize("name", ["turned.png", "turned.tif"])
def test_exif_rotation_is_undone(tmp_path, name):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6  # to be shown a quarter turn clockwise
    problem = prepared(tmp_path / name, Image.fromarray(np.rot90(LEVELS)), exif)
    np.testing.assert_array_equal(problem.images[0], LEVELS)
    assert "upright" in said(problem)


def test_flat_and_transparent_patches_are_skipped(tmp_path):
    pixels = np.dstack([LEVELS, np.full_like(LEVELS, 255)])
    pixels[:, :20, 0], pixels[:, 40:, 1] = 9, 0
    problem = prepared(tmp_path / "a.png", Image.fromarray(pixels), n_patches=30_000)
    assert set(problem.origins[:, 2]) == set(range(13, 33))
    assert f"only {20 * 33} usable patches" in said(problem)


def test_pages_and_files_are_pooled_whatever_their_order(tmp_path):
    GREY.save(tmp_path / "a.tif", save_all=True, append_images=[GREY.rotate(180)])
    GREY.save(tmp_path / "b.jpg")
    GREY.resize((4, 4)).save(tmp_path / "icon.png")
    paths = sorted(tmp_path.glob("*.*"))
    problem = load(*paths).prepare(n_patches=500)
    assert set(problem.origins[:, 0]) == {0, 1, 2}
    assert "icon.png: smaller than one patch" in said(problem)
    np.testing.assert_array_equal(load(*paths[::-1]).prepare(n_patches=500).matrix, problem.matrix)


def test_unusable_images_are_refused_by_name(tmp_path):
    with pytest.raises(DataError, match=r"blank\.png is flat"):
        prepared(tmp_path / "blank.png", Image.new("L", (50, 50), 7))
    with pytest.raises(DataError, match=r"No 8 x 8 patch fits in tiny\.png"):
        prepared(tmp_path / "tiny.png", GREY.resize((5, 5)))
    for name in ("cut.png", "cut.jpg", "cut.tif"):
        GREY.save(tmp_path / name)
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:1000])
        with pytest.raises(DataError, match=f"{name} is cut off"):
            load(tmp_path / name)


def test_the_built_in_photographs_have_the_papers_size_and_follow_the_seed():
    first, other = (load_builtin("photographs", seed).prepare() for seed in (0, 1))
    assert (first.matrix.shape, first.rank) == ((64, 30_000), 63)
    assert not np.array_equal(first.origins, other.origins)
