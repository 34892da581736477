"""The tuned tiles: only each covariance's upper triangle, so that a pass is two matrix products."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import idct

from picard_core.arrays import Array
from picard_core.kernels.base import Depth, Precision
from picard_core.kernels.threads import for_each_chunk, thread_count
from picard_core.kernels.tiling import FLOOR, SHRINKAGE, Reader, TileMoments, Tiling

_VALUES_AT_ONCE = 2**17


class PackedTiles:
    def __init__(self, read: Reader, n_components: int, tiling: Tiling) -> None:
        self.tiling, N = tiling, n_components
        self._rows, self._columns = rows, columns = np.triu_indices(N)
        self._place = np.zeros((N, N), np.intp)
        self._place[rows, columns] = self._place[columns, rows] = np.arange(len(rows))
        self._twice = np.where(rows == columns, 1.0, 2.0)[:, None]
        counts = [
            sum(
                np.array([cut.stop - cut.start for cut in tiling.bands(each.length)]) * each.count
                for each in block
            )
            for block in tiling.blocks
        ]
        sizes = [tiling.tile_sizes(int(n)) for n in np.transpose(counts).ravel()]
        firsts = np.cumsum([0, *map(len, sizes)])
        n_blocks = len(tiling.blocks)
        self.sizes = np.concatenate(sizes).astype(np.intp)
        self.bands = np.repeat(np.arange(len(tiling.upper_edges)), np.diff(firsts[::n_blocks]))
        self.weights = tiling.weights(self.sizes, self.bands)
        C = np.empty((len(self.sizes), len(rows)))

        def work(block: int, thread: int) -> None:
            for band, values in enumerate(self._band_signals(read, block)):
                at = band * n_blocks + block
                self._add_up(values, C[firsts[at] : firsts[at + 1]])

        for_each_chunk(work, n_blocks, min(thread_count(), n_blocks))
        for first, last in pairwise(firsts[::n_blocks]):
            if last > first:
                band, size = C[first:last], self.sizes[first:last]
                shared = SHRINKAGE * band.sum(axis=0) / size.sum() + FLOOR * (rows == columns)
                band /= size[:, None]
                band += shared
        self.powers = C[:, rows == columns].mean(axis=1)
        self._C: dict[Precision, NDArray[Any]] = {np.float64: C, np.float32: C.astype(np.float32)}

    def _band_signals(self, read: Reader, block: int) -> list[Array]:
        found: list[list[NDArray[Any]]] = [[] for _ in self.tiling.upper_edges]
        N = len(self._place)
        for pieces in self.tiling.blocks[block]:
            spectra = pieces.spectra(read)
            for parts, cut in zip(found, self.tiling.bands(pieces.length), strict=True):
                part = spectra[..., cut]
                parts.append((idct(part, norm="ortho") if part.size else part).reshape(N, -1))
        # float32 is safe for the transforms. In a covariance its rounding would drown the floor.
        return [np.concatenate(parts, axis=1, dtype=np.float64) for parts in found]

    def _add_up(self, values: Array, out: Array) -> None:
        """Each tile's sum of x x^T."""
        if not len(out):
            return
        N, length, whole = len(values), self.tiling.tile_length, len(out) - 1
        upper = self._rows * N + self._columns
        tiles = values[:, : whole * length].reshape(N, whole, length).swapaxes(0, 1)
        step = max(1, _VALUES_AT_ONCE // N**2)
        for first in range(0, whole, step):
            some = tiles[first : first + step]
            out[first : first + len(some)] = (some @ some.mT).reshape(-1, N * N)[:, upper]
        rest = values[:, whole * length :]
        out[-1] = (rest @ rest.T).ravel()[upper]

    def variances(self, W: Array, precision: Precision = np.float64) -> Array:
        V = np.ascontiguousarray(W.T, precision)
        squares = V[self._rows] * V[self._columns] * self._twice.astype(precision)
        return np.maximum(self._C[precision] @ squares, FLOOR * np.vecdot(W, W))

    def moments(self, W: Array, depth: Depth, precision: Precision) -> TileMoments:
        variances = self.variances(W, precision)
        phi = self.weights @ np.log(variances) / 2
        if depth == Depth.LOSS:
            return TileMoments(depth, phi, W, phi, phi, W, variances)
        scores = self.weights[:, None] / variances
        sums = self._C[precision].T @ scores.astype(precision)
        V = np.ascontiguousarray(W.T, precision)
        psi_y = np.einsum("abi,bi->ia", sums[self._place], V) @ V.astype(np.float64)
        h_ij = scores.T @ variances
        return TileMoments(depth, phi, psi_y, scores.sum(axis=0), h_ij.diagonal(), h_ij, variances)
