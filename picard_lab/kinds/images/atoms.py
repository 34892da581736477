"""What can be measured of atoms, and made from them."""

from dataclasses import dataclass

import numpy as np

from data_loaders.images.dataset import Grey, ImagesProblem
from picard_core.arrays import Array
from picard_lab.model.analysis import AnalysisState

_LARGEST_CROP = 384  # pixels a side


def atoms(analysis: AnalysisState[ImagesProblem]) -> Array:
    """(components, side, side): what each component adds to a patch."""
    side = analysis.problem.patch_side
    return analysis.result.mixing.T.reshape(-1, side, side)


def filters(analysis: AnalysisState[ImagesProblem]) -> Array:
    """(components, side, side): what measures each component in a patch."""
    side = analysis.problem.patch_side
    squares = analysis.result.unmixing.reshape(-1, side, side)
    return squares - squares.mean(axis=(1, 2), keepdims=True)  # a constant has no effect


def principal_atoms(problem: ImagesProblem, count: int) -> Array:
    """PCA's atoms, which are also its filters, by falling variance."""
    side = problem.patch_side
    return np.linalg.svd(problem.spectrum.loadings)[0].T[:count].reshape(-1, side, side)


def fourier_magnitude(atom: Array) -> Array:
    """Finely sampled, with zero frequency at the centre."""
    size = max(64, 4 * len(atom))
    return np.abs(np.fft.fftshift(np.fft.fft2(atom - atom.mean(), (size, size))))


@dataclass(frozen=True)
class Shape:
    orientation: float  # of the stripes: degrees anticlockwise from the horizontal, under 180
    frequency: float  # cycles per pixel

    def __str__(self) -> str:
        return f"{round(self.orientation) % 180}°, {self.frequency:.2f} cycles/px"


def shape_of(atom: Array) -> Shape:
    """From the peak of its Fourier magnitude."""
    magnitude = fourier_magnitude(atom)
    peak = np.array(np.unravel_index(magnitude.argmax(), magnitude.shape))
    down, across = peak / len(magnitude) - 0.5
    return Shape(float(np.degrees(np.arctan2(across, down)) % 180), float(np.hypot(down, across)))


def central_crop(image: Grey, side: int) -> Array:
    """A whole number of patches, small enough to show pixel for pixel."""
    height, width = (min(size, _LARGEST_CROP) // side * side for size in image.shape)
    top, left = (image.shape[0] - height) // 2, (image.shape[1] - width) // 2
    return image[top : top + height, left : left + width].astype(np.float64)


def rebuilt(crop: Array, dictionary: Array, detectors: Array, k: int) -> Array:
    """Each patch from its own mean and the `k` atoms that are strongest in it.

    Atoms are not orthogonal, so the weights of those chosen are fitted again by least squares.
    """
    side = dictionary.shape[1]
    rows, columns = crop.shape[0] // side, crop.shape[1] // side
    patches = crop.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(-1, side**2)
    means = patches.mean(axis=1, keepdims=True)
    centred, flat = np.nan_to_num(patches - means), dictionary.reshape(len(dictionary), -1)
    strengths = np.abs(centred @ detectors.reshape(flat.shape).T) * np.linalg.norm(flat, axis=1)
    chosen = np.argsort(-strengths, axis=1)[:, :k]
    gram, overlaps = flat @ flat.T, np.take_along_axis(centred @ flat.T, chosen, axis=1)
    weights = np.zeros_like(strengths)
    for patch, (used, overlap) in enumerate(zip(chosen, overlaps, strict=True)):
        weights[patch, used] = np.linalg.solve(gram[np.ix_(used, used)], overlap)
    patches = weights @ flat + means
    return patches.reshape(rows, columns, side, side).swapaxes(1, 2).reshape(crop.shape)
