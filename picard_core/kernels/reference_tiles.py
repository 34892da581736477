"""The tiles, written as the manual defines them, in float64. Tests hold the tuned ones to these."""

import numpy as np
from scipy.fft import dct, idct

from picard_core.arrays import Array
from picard_core.kernels.base import Depth, Precision
from picard_core.kernels.tiling import FLOOR, SHRINKAGE, TileMoments, Tiling


class ReferenceTiles:
    def __init__(self, X: Array, tiling: Tiling) -> None:
        tiles: list[list[Array]] = [[] for _ in tiling.upper_edges]
        strips: list[list[Array]] = [[] for _ in range(tiling.n_strips)]
        for block in tiling.blocks:
            pieces = [x for each in block for x in np.split(X[:, each.span], each.count, axis=1)]
            spectra = [dct(piece, norm="ortho") for piece in pieces]
            for each in spectra:
                for strip, cut in zip(strips, tiling.strips(each.shape[1]), strict=True):
                    strip.append(each[:, cut])
            for band, found in enumerate(tiles):
                parts = [each[:, tiling.bands(each.shape[1])[band]] for each in spectra]
                if signals := [idct(part, norm="ortho") for part in parts if part.size]:
                    values = np.hstack(signals)
                    cuts = np.cumsum(tiling.tile_sizes(values.shape[1]))
                    found += np.split(values, cuts[:-1], axis=1)
        tiles.append([strip for strip in map(np.hstack, strips) if strip.size])
        covariances = []
        for found in filter(None, tiles):
            shared = SHRINKAGE * _covariance(np.hstack(found)) + FLOOR * np.eye(len(X))
            covariances += [_covariance(tile) + shared for tile in found]
        self.tiling, self.covariances = tiling, np.array(covariances)
        self.bands = np.repeat(np.arange(len(tiles)), list(map(len, tiles)))
        self.sizes = np.array([tile.shape[1] for found in tiles for tile in found])
        self.weights = tiling.weights(self.sizes, self.bands)
        self.powers = self.covariances.diagonal(axis1=1, axis2=2).mean(axis=1)

    def moments(self, W: Array, depth: Depth, precision: Precision) -> TileMoments:
        D = W @ self.covariances @ W.T
        variances = D.diagonal(axis1=1, axis2=2)
        scores = self.weights[:, None] / variances
        phi = self.weights @ np.log(variances) / 2
        psi_y, h_ij = np.einsum("ki,kij->ij", scores, D), scores.T @ variances
        return TileMoments(depth, phi, psi_y, scores.sum(axis=0), h_ij.diagonal(), h_ij, variances)


def _covariance(values: Array) -> Array:
    return np.asarray(values @ values.T / values.shape[1])
