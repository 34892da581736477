"""The tuned tiles: only each covariance's upper triangle, so that a pass is two matrix products."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import idct

from picard_core.arrays import Array
from picard_core.kernels.base import Depth, Precision
from picard_core.kernels.threads import for_each_chunk, thread_count
from picard_core.kernels.tiling import FLOOR, SHRINKAGE, Pieces, Reader, TileMoments, Tiling

_VALUES_AT_ONCE = 2**17
# Multiply-adds that make a chunk worth handing to another thread.
_WORK_PER_CHUNK, _MOST_CHUNKS = 4_000_000, 8


class PackedTiles:
    """Blocks and chunks depend on the problem's size alone, so threads never change a result."""

    def __init__(self, read: Reader, n_components: int, tiling: Tiling) -> None:
        self.tiling, N = tiling, n_components
        self._rows, self._columns = rows, columns = np.triu_indices(N)
        self._place = np.zeros((N, N), np.intp)
        self._place[rows, columns] = self._place[columns, rows] = np.arange(len(rows))
        self._upper, self._is_diagonal = rows * N + columns, rows == columns
        C, self.sizes, self.bands = self._sum_tiles(read)
        self.weights = tiling.weights(self.sizes, self.bands)
        for first, last in pairwise([*np.unique(self.bands, return_index=True)[1], len(C)]):
            band, size = C[first:last], self.sizes[first:last]
            shared = SHRINKAGE * band.sum(axis=0) / size.sum() + FLOOR * self._is_diagonal
            band /= size[:, None]
            band += shared
        self.powers = C[:, self._is_diagonal].mean(axis=1)
        self._C: dict[Precision, NDArray[Any]] = {np.float64: C, np.float32: C.astype(np.float32)}
        # Each chunk has sums as large as N tiles, which must stay small beside its own.
        most = min(C.size * N // _WORK_PER_CHUNK, len(C) // (4 * N), _MOST_CHUNKS)
        edges = np.linspace(0, len(C), max(1, most - most % 2) + 1).round().astype(int)
        self._chunks = [slice(*pair) for pair in pairwise(edges.tolist())]
        self._n_threads = min(thread_count(), len(self._chunks))

    def _sum_tiles(self, read: Reader) -> tuple[Array, NDArray[np.intp], NDArray[np.intp]]:
        """Each tile's sum of x x^T, its size and its band."""
        tiling, N, n_blocks = self.tiling, len(self._place), len(self.tiling.blocks)
        counts = np.array([_count_values(block, tiling.bands) for block in tiling.blocks])
        sizes = [tiling.tile_sizes(count) for count in counts.T.ravel().tolist()]
        firsts = np.cumsum([0, *map(len, sizes)])
        in_strips = np.sum([_count_values(block, tiling.strips) for block in tiling.blocks], axis=0)
        filled = np.flatnonzero(in_strips)
        sums = np.empty((firsts[-1] + len(filled), len(self._rows)))
        n_chunks = min(n_blocks, _MOST_CHUNKS)
        strips = np.zeros((n_chunks, tiling.n_strips, len(self._rows)))

        def work(chunk: int, thread: int) -> None:
            for block in range(chunk, n_blocks, n_chunks):
                found: list[list[NDArray[Any]]] = [[] for _ in tiling.upper_edges]
                for pieces in tiling.blocks[block]:
                    spectra = pieces.spectra(read)
                    for strip, cut in zip(strips[chunk], tiling.strips(pieces.length), strict=True):
                        if (part := spectra[..., cut].reshape(N, -1)).size:
                            strip += (part @ part.T).take(self._upper)
                    for parts, cut in zip(found, tiling.bands(pieces.length), strict=True):
                        if (part := spectra[..., cut]).size:
                            parts.append(idct(part, norm="ortho", overwrite_x=True).reshape(N, -1))
                for at, parts in zip(range(block, len(sizes), n_blocks), found, strict=True):
                    if parts:  # in float32, a loud tile's rounding could outweigh the floor
                        values = np.concatenate(parts, axis=1, dtype=np.float64)
                        self._sum_products(values, sums[firsts[at] : firsts[at + 1]])

        for_each_chunk(work, n_chunks, min(thread_count(), n_chunks))
        sums[firsts[-1] :] = strips.sum(axis=0)[filled]
        in_bands = [*np.diff(firsts[::n_blocks]), len(filled)]
        bands = np.repeat(np.arange(len(in_bands)), in_bands)
        return sums, np.concatenate([*sizes, in_strips[filled]]).astype(np.intp), bands

    def _sum_products(self, values: Array, out: Array) -> None:
        N, length, whole = len(values), self.tiling.tile_length, len(out) - 1
        tiles = values[:, : whole * length].reshape(N, whole, length).swapaxes(0, 1)
        step = max(1, _VALUES_AT_ONCE // N**2)
        for first in range(0, whole, step):
            some = tiles[first : first + step]
            products = (some @ some.mT).reshape(-1, N * N)
            products.take(self._upper, axis=1, out=out[first : first + len(some)], mode="clip")
        rest = values[:, whole * length :]
        out[-1] = (rest @ rest.T).take(self._upper)

    def moments(self, W: Array, depth: Depth, precision: Precision) -> TileMoments:
        N, V, C = len(W), np.ascontiguousarray(W.T, precision), self._C[precision]
        squares = (2 * V)[self._rows]  # w_i w_i^T, packed so that <C_k|squares> is a variance
        squares *= V[self._columns]
        squares[self._is_diagonal] /= 2
        least, variances = FLOOR * np.vecdot(W, W), np.empty((len(C), N))
        n_chunks = len(self._chunks)
        logs, pairs = np.zeros((n_chunks, N)), np.zeros((n_chunks, N, N))
        sums = np.empty((n_chunks, *squares.shape), precision)

        def work(chunk: int, thread: int) -> None:
            tiles = self._chunks[chunk]
            with np.errstate(over="ignore", invalid="ignore"):  # a wild trial step is rejected
                found = np.maximum(C[tiles] @ squares, least, out=variances[tiles])
                logs[chunk] = self.weights[tiles] @ np.log(found)
                if depth > Depth.LOSS:
                    scores = self.weights[tiles, None] / found
                    pairs[chunk] = scores.T @ found
                    np.matmul(C[tiles].T, scores.astype(precision, copy=False), out=sums[chunk])

        for_each_chunk(work, n_chunks, self._n_threads)
        phi, h_ij = logs.sum(axis=0) / 2, pairs.sum(axis=0)
        psi_y = self._apply_sums(sums.sum(axis=0), V) @ V if depth > Depth.LOSS else h_ij
        return TileMoments(depth, phi, psi_y, np.ones(N), np.ones(N), h_ij, variances)

    def _apply_sums(self, sums: NDArray[Any], V: NDArray[Any]) -> Array:
        """Row i is S_i w_i, where column i of `sums` is S_i, packed."""
        groups = np.array_split(self._place, min(len(V), 1 + len(V) ** 3 // _VALUES_AT_ONCE))
        parts = [np.einsum("abi,bi->ia", sums[places], V) for places in groups]
        return np.concatenate(parts, axis=1, dtype=np.float64)


def _count_values(block: list[Pieces], cuts: Callable[[int], list[slice]]) -> NDArray[np.intp]:
    counts = [[each.count * (cut.stop - cut.start) for cut in cuts(each.length)] for each in block]
    return np.asarray(np.sum(counts, axis=0))
