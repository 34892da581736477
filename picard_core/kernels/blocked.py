"""The tuned kernel: one pass over cache-sized blocks of samples. Y never exists whole."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.kernels.base import Depth, Moments
from picard_core.kernels.threads import for_each_chunk, thread_count
from picard_core.whitening import Whitening

# Multiply-adds of one product that make a chunk worth handing to another thread.
_WORK_PER_CHUNK = 3_500_000
_MOST_CHUNKS = 16


def _aligned_zeros(shape: tuple[int, ...], dtype: type[np.floating[Any]]) -> NDArray[Any]:
    """Vector loads that straddle cache lines cost up to half the speed."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    offset = -raw.ctypes.data % 64
    return raw[offset : offset + size].view(dtype).reshape(shape)


class BlockedKernel:
    """Stores X as (blocks, N, block size) in both precisions, the last block padded with zeros.

    Blocks are grouped into chunks by the problem's size alone, and chunks are summed in order, so
    the number of threads never changes a result.
    """

    fastest_precision: type[np.floating[Any]] = np.float32

    def __init__(self, data: NDArray[Any], whitening: Whitening) -> None:
        N, T = self.n_components, self.n_samples = len(whitening.whitener), data.shape[1]
        n_blocks = math.ceil(T / self.largest_block(N, T))
        size = self._size = 16 * math.ceil(T / n_blocks / 16)
        n_blocks = math.ceil(T / size)
        X = _aligned_zeros((n_blocks, N, size), np.float64)
        for index, block in enumerate(X):
            columns = whitening.apply(data[:, index * size : (index + 1) * size])
            block[:, : columns.shape[1]] = columns
        self._X = {np.float64: X, np.float32: _aligned_zeros(X.shape, np.float32)}
        self._X[np.float32][:] = X
        n_chunks = max(1, min(2 * (N * N * T // (2 * _WORK_PER_CHUNK)), _MOST_CHUNKS, n_blocks))
        edges = np.linspace(0, n_blocks, n_chunks + 1).round().astype(int).tolist()
        self._chunks = [slice(*pair) for pair in pairwise(edges)]
        self._n_threads = min(thread_count(), n_chunks)
        self._scratch = [_aligned_zeros((3, N, size), np.float64) for _ in range(self._n_threads)]

    @staticmethod
    def largest_block(N: int, T: int) -> int:
        # Long enough to hide NumPy's cost for each call, and small beside the data.
        return max(256, min(65_536 // N, T // 8))

    @staticmethod
    def accumulate(
        X: NDArray[Any],
        V: NDArray[Any],
        depth: int,
        wide: NDArray[Any],
        narrow: NDArray[np.float32],
        rows: Array,
        pairs: Array,
    ) -> None:
        """Add up, over the blocks `X`, with z = V x, t = tanh z and d = 1 - t^2:

        rows[0..2] += log cosh z_i, d_i, d_i z_i^2;  pairs[0..1] += t_i z_j, d_i z_j^2.

        `wide` and `narrow` each offer two blocks of scratch. H2 only preconditions, so its terms
        are always float32.
        """
        (z, t), (d, z_squared) = wide, narrow
        for x in X:
            np.dot(V, x, out=z)
            np.tanh(z, out=t)
            if depth >= Depth.GRADIENT:
                pairs[0] += t @ z.T
                np.subtract(1, np.square(t, out=d), out=d)
                np.square(z, out=z_squared)
                rows[1] += d.sum(axis=1)
                rows[2] += np.vecdot(d, z_squared)
            if depth >= Depth.H2:
                pairs[1] += d @ z_squared.T
            # log cosh z = |z| - log(1 + |t|), with one logarithm for sixteen factors.
            np.add(np.abs(t, out=t), 1, out=t)
            rows[0] += np.abs(z, out=z).sum(axis=1)
            rows[0] -= np.log(t.reshape(len(t), 16, -1).prod(axis=1)).sum(axis=1)

    def moments(
        self, W: Array, a: float, depth: Depth, precision: type[np.floating[Any]]
    ) -> Moments:
        N, T, X = self.n_components, self.n_samples, self._X[precision]
        V = np.ascontiguousarray(a * W, dtype=precision)
        rows = np.zeros((len(self._chunks), 3, N))
        pairs = np.zeros((len(self._chunks), 2, N, N))

        def work(chunk: int, thread: int) -> None:
            scratch = self._scratch[thread]
            wide = scratch[:2].view(precision).reshape(-1, N, self._size)[:2]
            narrow = scratch[2].view(np.float32).reshape(2, N, self._size)
            blocks = X[self._chunks[chunk]]
            with np.errstate(over="ignore", invalid="ignore"):  # a wild trial step is rejected
                self.accumulate(blocks, V, int(depth), wide, narrow, rows[chunk], pairs[chunk])

        for_each_chunk(work, len(self._chunks), self._n_threads)
        log_cosh, d, d_z_squared = rows.sum(axis=0) / T
        psi_y, h_ij = pairs.sum(axis=0) / (a * T)
        padding = len(X) * self._size / T - 1  # zeros add only to d, one each
        return Moments(depth, log_cosh / a, psi_y, a * (d - padding), d_z_squared / a, h_ij)

    def curvature(self, W: Array, a: float) -> Callable[[Array], Array]:
        X = self._X[np.float32]
        d = np.matmul((a * W).astype(np.float32), X)
        np.subtract(1, np.square(np.tanh(d, out=d), out=d), out=d)
        stride = max(1, min(32_768 // X[0].size, len(X) // 8))

        def product(M: Array) -> Array:
            # Scaled to 1 for float32. With y = W x the stored x serves, and Y is not needed.
            scale = float(np.abs(M).max()) or 1.0
            V = (M @ W / scale).astype(np.float32)
            sums = np.zeros((len(self._chunks), *W.shape))

            def work(chunk: int, thread: int) -> None:
                blocks, weights = X[self._chunks[chunk]], d[self._chunks[chunk]]
                for start in range(0, len(blocks), stride):
                    x = blocks[start : start + stride]
                    weighted = V @ x
                    weighted *= weights[start : start + stride]
                    sums[chunk] += (weighted @ x.mT).sum(axis=0)

            for_each_chunk(work, len(self._chunks), self._n_threads)
            return np.asarray(sums.sum(axis=0) @ W.T * (a * scale / self.n_samples))

        return product

    def samples(self, indices: NDArray[np.intp]) -> Array:
        return self._by_sample.take(indices, axis=0).T.astype(np.float64)

    @cached_property
    def _by_sample(self) -> NDArray[np.float32]:
        # Drawing scattered samples from the blocks would miss the cache N times for each.
        return self._X[np.float32].mT.reshape(-1, self.n_components)
