"""From images to a matrix of patches, as in the paper."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from data_loaders.arrays.limits import check_size
from data_loaders.dataset import Array, DataError, Dataset, Problem
from data_loaders.options import Options, number
from data_loaders.wording import counted, listed

Grey = NDArray[np.float32]  # rows x columns; NaN where transparent

_SIDE, _COUNT = 8, 30_000
# Scaling a patch with less contrast than this share of its image's only magnifies rounding.
_FLAT = 0.02


@dataclass(frozen=True)
class ImagesOptions(Options):
    patch_side: int | None = number(
        _SIDE,
        2,
        32,
        "Patch side (pixels)",
        "Each pixel of a patch is one signal, so a side of 8 gives 63 components and 16 gives 255.",
        whole=True,
        empty=str(_SIDE),
    )
    n_patches: int | None = number(
        _COUNT,
        100,
        2_000_000,
        "Patches",
        "How many patches to draw, at random places. More give cleaner atoms and take longer.",
        whole=True,
        empty=str(_COUNT),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class ImagesProblem(Problem):
    """Each column of the matrix is a patch, row by row, with mean 0 and variance 1."""

    kind = "images"

    patch_side: int
    images: list[Grey]
    image_names: list[str]
    origins: NDArray[np.int64]  # (patches, 3): image, top row, left column

    def summary(self) -> str:
        side = self.patch_side
        return (
            f"{super().summary()} ({side} x {side} patches of {counted(len(self.images), 'image')})"
        )


@dataclass(eq=False, kw_only=True)
class ImagesDataset(Dataset):
    kind = "images"
    options = ImagesOptions

    images: list[Grey]
    image_names: list[str]
    seed: int = 0

    def _prepare(self, options: ImagesOptions) -> Problem:
        side, wanted = options.patch_side or _SIDE, options.n_patches or _COUNT
        check_size(self.name, side**2 * wanted, "Use fewer or smaller patches.")
        places = np.array([np.maximum(np.array(each.shape) - side + 1, 0) for each in self.images])
        small = [self.image_names[index] for index in np.flatnonzero(places.min(axis=1) == 0)]
        if len(small) == len(self.images):
            raise DataError(
                f"No {side} x {side} patch fits in {listed(small)}. Use a larger image, or a "
                "smaller patch_side."
            )
        patches, origins, skipped = self._draw(side, wanted, places)
        if len(patches) < 2:
            raise DataError(f"{self.name} is flat or transparent all over. Use a photograph.")
        patches -= patches.mean(axis=1, keepdims=True)
        patches /= patches.std(axis=1, keepdims=True)
        notes = [
            f"Drew {len(patches):,} patches of {side} x {side} pixels at random, and centred and "
            "scaled each to variance 1."
        ]
        if len(patches) < wanted:
            notes.append(f"Found only {len(patches):,} usable patches of the {wanted:,} asked for.")
        if skipped:
            notes.append(f"Flat or transparent patches were skipped: {skipped:,}.")
        if small:
            notes.append(f"Left out {listed(small)}: smaller than one patch.")
        return ImagesProblem(
            matrix=np.ascontiguousarray(patches.T),
            signal_names=[f"Pixel {row},{column}" for row, column in np.ndindex(side, side)],
            notes=notes,
            patch_side=side,
            images=self.images,
            image_names=self.image_names,
            origins=origins,
        )

    def _draw(
        self, side: int, wanted: int, places: NDArray[np.int64]
    ) -> tuple[Array, NDArray[np.int64], int]:
        """Usable patches at distinct places, their origins, and how many others were met."""
        firsts = np.concatenate([[0], np.cumsum(places.prod(axis=1))])
        floors = np.array([_FLAT * _contrast(image) for image in self.images])
        for oversampling in (2, 50):  # the second is for images that are mostly background
            size = min(firsts[-1], oversampling * wanted)
            drawn = np.random.default_rng(self.seed).choice(firsts[-1], size, replace=False)
            patches, origins, found, skipped = [], [], 0, 0
            for batch in np.array_split(drawn, -(-size // 10_000)):
                image = np.searchsorted(firsts, batch, side="right") - 1
                at = np.column_stack([image, *np.divmod(batch - firsts[image], places[image, 1])])
                cut = cut_patches(self.images, at, side)
                usable = np.flatnonzero(cut.std(axis=1) > floors[image])[: wanted - found]
                patches.append(cut[usable])
                origins.append(at[usable])
                found += len(usable)
                skipped += (usable[-1] + 1 if found == wanted else len(batch)) - len(usable)
                if found == wanted:
                    break
            if found == wanted or size == firsts[-1]:
                break
        return np.concatenate(patches), np.concatenate(origins), int(skipped)


def cut_patches(images: list[Grey], origins: NDArray[np.int64], side: int) -> Array:
    """(patches, pixels), as they are in the images."""
    patches = np.empty((len(origins), side, side))
    for index in np.unique(origins[:, 0]):
        here = origins[:, 0] == index
        windows = sliding_window_view(images[index], (side, side))
        patches[here] = windows[origins[here, 1], origins[here, 2]]
    return patches.reshape(len(origins), side**2)


def _contrast(image: Grey) -> float:
    visible = image[np.isfinite(image)]
    return float(visible.std(dtype=np.float64)) if visible.size else 0.0
