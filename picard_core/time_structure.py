"""Tests of whether sources differ in their spectra, or in when they are loud."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.kernels.base import Kernel
from picard_core.kernels.tiling import Tiles, Tiling, survey

# Standard errors. Where few pairs are in doubt the data do have structure, and less will do.
_SURE, _LIKELY, _FEW = 3.0, 2.0, 0.05
_LARGE = 40  # over the root of the number of tiles: ten standard errors for Gaussian sources
_BURSTS = 15  # for each tile: five times what steady sources give


def find_alike_pairs(tiles: Tiles, variances: Array) -> NDArray[np.bool_]:
    """(N, N): the pairs of sources whose ratio of variances is noise from one tile to the next.

    A fit makes the most of each tile's noise, so the evidence is what neighbouring tiles share.
    Bursts shorter than a tile leave none, and count only if they are far beyond that noise.
    """
    sizes, root = tiles.sizes[:, None].astype(float), math.sqrt(len(variances))
    levels = np.log(variances)
    levels -= np.average(levels, axis=0, weights=tiles.sizes)
    is_next = (tiles.bands[1:] == tiles.bands[:-1])[:, None]
    shared = _of_differences((levels[1:] * sizes[1:] * is_next).T @ levels[:-1])
    total = _of_differences((levels * sizes).T @ levels)
    is_small = (shared < _LARGE * root) & (total < _BURSTS * len(variances))
    np.fill_diagonal(is_small, False)
    is_alike = is_small & (shared * root <= _SURE * total)
    if is_alike.mean() < _FEW:
        is_alike &= shared * root <= _LIKELY * total
    return np.asarray(is_alike)


def _of_differences(products: Array) -> Array:
    """From the sums of x_i y_j, those of (x_i - x_j)(y_i - y_j)."""
    return np.asarray(products.diagonal()[:, None] + products.diagonal() - products - products.T)


def have_different_spectra(kernel: Kernel, W: Array) -> bool:
    """Whether the sources W X, however they are still mixed, have spectra of several shapes.

    If they have one, each frequency's coefficients point anywhere, in every band alike. Their
    lengths are left out, so that the shape itself does not matter.
    """
    n = len(W)
    if len(kernel.edges) > kernel.n_samples:
        return False
    white = np.linalg.solve(np.linalg.cholesky(W @ W.T), W).astype(kernel.fastest_precision)

    def read(span: slice) -> NDArray[Any]:
        return np.asarray(white @ kernel.read(span))

    tiling = Tiling.of(read, n, kernel.edges)
    sums, counts = np.zeros((len(tiling.upper_edges), n, n)), np.zeros(len(tiling.upper_edges))
    for pieces in survey(tiling.blocks):
        spectra = pieces.spectra(read)
        spectra /= np.maximum(np.linalg.norm(spectra, axis=0), 1e-30)
        for band, cut in enumerate(tiling.bands(pieces.length)):
            directions = spectra[..., cut].reshape(n, -1)
            sums[band] += directions @ directions.T
            counts[band] += directions.shape[1]
    sums, counts = sums[counts > 0], counts[counts > 0]
    spread = sums / counts[:, None, None] - sums.sum(axis=0) / counts.sum()
    chi_squared = n * (n + 2) / 2 * counts @ np.square(spread).sum(axis=(1, 2))
    freedom = (len(counts) - 1) * (n - 1) * (n + 2) / 2
    return bool(chi_squared > 2 * freedom + 50)
