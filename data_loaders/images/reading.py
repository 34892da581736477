"""Reading images as grey levels, the right way up."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps, ImageSequence, UnidentifiedImageError

from data_loaders.arrays.limits import check_memory
from data_loaders.dataset import DataError
from data_loaders.errors import foreign_code
from data_loaders.files.names import joint_name, short_names
from data_loaders.images.dataset import Grey, ImagesDataset
from data_loaders.roles import NO_LOAD_OPTIONS, LoadOptions
from data_loaders.wording import listed

# By content, whatever the ending: browsers save WebP and GIF under other names.
_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "GIF", "BMP", "JPEG2000", "PPM")
_LUMA = np.array([299, 587, 114], dtype=np.float32)  # ITU-R BT.601, in thousandths
_BYTES_A_PIXEL = 10  # held as float32, and converted on the way
_SMALLER = "Use fewer images, or scale them down."


def read(paths: list[Path], load_options: LoadOptions = NO_LOAD_OPTIONS) -> ImagesDataset:
    paths = sorted(paths, key=lambda path: path.name.lower())
    name = joint_name(paths)
    n_pixels = 0
    for path in paths:
        with _opened(path) as file:
            n_pixels += sum(page.width * page.height for page in _pages(file))
    check_memory(name, n_pixels, _BYTES_A_PIXEL * n_pixels, _SMALLER)
    images, names, changes = [], [], defaultdict(list)
    for path, label in short_names(paths).items():
        with _opened(path) as file:
            for number, page in enumerate(_pages(file), 1):
                names.append(label if number == 1 else f"{label}, page {number}")
                for change in _changes(page):
                    changes[change].append(names[-1])
                images.append(grey(foreign_code()(ImageOps.exif_transpose)(page)))
    notes = [change.format(listed(changed)) for change, changed in changes.items()]
    return ImagesDataset(
        name=name, notes=notes, files=tuple(paths), images=images, image_names=names
    )


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    try:
        # Pillow warns about odd metadata and about sizes, which are checked here.
        with (
            warnings.catch_warnings(action="ignore"),
            path.open("rb") as stream,  # given a path, Pillow scrambles a rotated raw TIFF
            foreign_code()(Image.open)(stream, formats=_FORMATS) as file,
        ):
            yield file
    except UnidentifiedImageError as error:
        raise DataError(
            f"{path.name} is not an image that can be read. Save it again as PNG."
        ) from error
    except Image.DecompressionBombError as error:
        raise DataError(f"{path.name} has too many pixels. Crop it, or scale it down.") from error
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise DataError(f"{path.name} is cut off or damaged. Copy or save it again.") from error


def _pages(file: Image.Image) -> Iterator[Image.Image]:
    """Every page of a TIFF. Other formats' further frames are previews or animation."""
    with foreign_code():
        yield from ImageSequence.Iterator(file) if file.format == "TIFF" else [file]


def _changes(page: Image.Image) -> Iterator[str]:
    if page.format in ("GIF", "WEBP", "PNG") and getattr(page, "is_animated", False):
        yield "Read only the first frame of the animation {}."
    if _has_colour(page):
        yield "Turned {} from colour to grey."
    if len(page.getbands()) > 1 and ";16" in str(getattr(page, "tile", "")):
        yield "Read {} at 8 bits per channel; only plain grey images keep all 16."
    if foreign_code()(page.getexif)().get(ExifTags.Base.Orientation, 1) in range(2, 9):
        yield "Turned {} upright, as the EXIF orientation says."


def _has_colour(page: Image.Image) -> bool:
    """GIF and BMP keep grey pictures in a palette too."""
    if page.mode == "P" and (palette := page.getpalette()):
        return bool(np.ptp(np.reshape(palette, (-1, 3)), axis=1).any())
    return Image.getmodebase(page.mode) != "L"


def grey(image: Image.Image) -> Grey:
    if image.mode == "F" or image.mode.startswith("I"):  # converting these would clip at 255
        levels = np.array(image, dtype=np.float32)
        levels[np.isinf(levels)] = np.nan
        return levels
    pixels = np.asarray(image.convert("RGBA"))
    levels = np.zeros(pixels.shape[:2], dtype=np.float32)
    for band, weight in enumerate(_LUMA):
        levels += weight * pixels[..., band]
    levels /= 1000
    levels[pixels[..., 3] == 0] = np.nan
    return levels
