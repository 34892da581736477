"""The tuned kernel: one pass over cache-sized blocks of samples. Y never exists whole."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.kernels.base import DEGREE, Depth, Moments, Outline, Precision
from picard_core.kernels.packed_tiles import PackedTiles
from picard_core.kernels.threads import for_each_chunk, thread_count
from picard_core.kernels.tiling import Tiling
from picard_core.segments import Boundaries, segment_edges
from picard_core.whitening import Whitening

# Multiply-adds of one product that make a chunk worth handing to another thread.
_WORK_PER_CHUNK = 3_500_000
_MOST_CHUNKS = 16
_GROUP = 32_768  # values that are whitened at a time
MOST_KEPT_IN_FLOAT64 = 2**25  # values. Longer data are whitened again in the few float64 passes


def _aligned_zeros(shape: tuple[int, ...], dtype: Precision) -> NDArray[Any]:
    """Vector loads that straddle cache lines cost up to half the speed."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    offset = -raw.ctypes.data % 64
    return raw[offset : offset + size].view(dtype).reshape(shape)


def _horner(coefficients: NDArray[Any], u: NDArray[Any], out: NDArray[Any]) -> NDArray[Any]:
    out[:] = coefficients[:, -1:]
    for column in coefficients.T[-2::-1]:
        out *= u
        out += column[:, None]
    return out


class BlockedKernel:
    """Stores X as (blocks, N, block size), the last block padded with zeros.

    Blocks are grouped into chunks by the problem's size alone, and chunks are summed in order, so
    the number of threads never changes a result.
    """

    fastest_precision: Precision = np.float32

    def __init__(
        self, data: NDArray[Any], whitening: Whitening, boundaries: Boundaries = ()
    ) -> None:
        self.edges = segment_edges(boundaries, data.shape[1])
        shape = len(whitening.whitener), data.shape[1]
        self._lay_out(*shape, lambda span: whitening.apply(data[:, span]))
        is_short = math.prod(shape) <= MOST_KEPT_IN_FLOAT64
        self._keep(*([np.float32, np.float64] if is_short else [np.float32]))

    def _lay_out(self, N: int, T: int, columns_at: Callable[[slice], NDArray[Any]]) -> None:
        self.n_components, self.n_samples, self._columns_at = N, T, columns_at
        n_blocks = math.ceil(T / self.largest_block(N, T))
        size = self._size = 16 * math.ceil(T / n_blocks / 16)
        n_blocks = math.ceil(T / size)
        self._padding = n_blocks * size / T - 1
        n_chunks = max(1, min(2 * (N * N * T // (2 * _WORK_PER_CHUNK)), _MOST_CHUNKS, n_blocks))
        edges = np.linspace(0, n_blocks, n_chunks + 1).round().astype(int).tolist()
        self._chunks = [slice(*pair) for pair in pairwise(edges)]
        self._n_threads = min(thread_count(), n_chunks)
        self._scratch = [_aligned_zeros((3, N, size), np.float64) for _ in range(self._n_threads)]

    def _keep(self, *precisions: Precision) -> None:
        shape = self._chunks[-1].stop, self.n_components, self._size
        self._X = {each: _aligned_zeros(shape, each) for each in precisions}

        def work(chunk: int, thread: int) -> None:
            start = self._chunks[chunk].start
            for blocks in self._made(self._chunks[chunk]):
                for X in self._X.values():
                    X[start : start + len(blocks)] = blocks
                start += len(blocks)

        for_each_chunk(work, len(self._chunks), self._n_threads)

    def _made(self, chunk: slice) -> Iterator[Array]:
        """A chunk's blocks from the data, a few at a time, in one array that is used again."""
        N, size = self.n_components, self._size
        group = _aligned_zeros((max(1, _GROUP // (N * size)), N, size), np.float64)
        for first in range(chunk.start, chunk.stop, len(group)):
            blocks = group[: chunk.stop - first]
            for index, block in enumerate(blocks, first):
                columns = self._columns_at(slice(index * size, (index + 1) * size))
                block[:, : columns.shape[1]], block[:, columns.shape[1] :] = columns, 0
            yield blocks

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

    @staticmethod
    def accumulate_outline(
        X: NDArray[Any], V: NDArray[Any], wide: NDArray[Any], rows: Array
    ) -> None:
        """With u = z / sqrt(1 + z^2): rows[0..7] += u^1..8;  rows[8..9] += log(1 + z^2), |z|."""
        z, u = wide
        for x in X:
            np.dot(V, x, out=z)
            np.add(np.square(z, out=u), 1, out=u)
            rows[DEGREE] += np.log(u).sum(axis=1)
            np.divide(z, np.sqrt(u, out=u), out=u)
            rows[DEGREE + 1] += np.abs(z, out=z).sum(axis=1)
            z[:] = 1
            for power in range(DEGREE):
                rows[power] += np.multiply(z, u, out=z).sum(axis=1)

    @staticmethod
    def accumulate_scores(
        X: NDArray[Any],
        V: NDArray[Any],
        A: NDArray[Any],
        B: NDArray[np.float32],
        depth: int,
        wide: NDArray[Any],
        narrow: NDArray[np.float32],
        rows: Array,
        pairs: Array,
    ) -> None:
        """As `accumulate`, with t = A(u) / sqrt(1 + z^2) and d = B(u) / (1 + z^2), and no loss."""
        (z, t), (d, z_squared) = wide, narrow
        for x in X:
            np.dot(V, x, out=z)
            r = 1 / np.sqrt(1 + z * z)
            u = z * r
            pairs[0] += np.multiply(_horner(A, u, t), r, out=t) @ z.T
            np.multiply(_horner(B, u.astype(np.float32, copy=False), d), r * r, out=d)
            np.square(z, out=z_squared)
            rows[1] += d.sum(axis=1)
            rows[2] += np.vecdot(d, z_squared)
            if depth >= Depth.H2:
                pairs[1] += d @ z_squared.T

    def _sweep(
        self, precision: Precision, n_rows: int, n_pairs: int, add: Callable[..., None]
    ) -> tuple[Array, Array]:
        """The sums of what `add(blocks, wide, narrow, rows, pairs)` adds up over each chunk."""
        N = self.n_components
        rows = np.zeros((len(self._chunks), n_rows, N))
        pairs = np.zeros((len(self._chunks), n_pairs, N, N))

        def work(chunk: int, thread: int) -> None:
            scratch = self._scratch[thread]
            wide = scratch[:2].view(precision).reshape(-1, N, self._size)[:2]
            narrow = scratch[2].view(np.float32).reshape(2, N, self._size)
            with np.errstate(over="ignore", invalid="ignore"):  # a wild trial step is rejected
                span, kept = self._chunks[chunk], self._X.get(precision)
                for blocks in self._made(span) if kept is None else [kept[span]]:
                    add(blocks, wide, narrow, rows[chunk], pairs[chunk])

        for_each_chunk(work, len(self._chunks), self._n_threads)
        return rows.sum(axis=0), pairs.sum(axis=0)

    def moments(self, W: Array, a: float, depth: Depth, precision: Precision) -> Moments:
        V, T = np.ascontiguousarray(a * W, dtype=precision), self.n_samples
        rows, pairs = self._sweep(
            precision, 3, 2, lambda X, *rest: self.accumulate(X, V, int(depth), *rest)
        )
        (log_cosh, d, d_z_squared), (psi_y, h_ij) = rows / T, pairs / (a * T)
        h_i = a * (d - self._padding)  # zeros add only to d, one each
        return Moments(depth, log_cosh / a, psi_y, h_i, d_z_squared / a, h_ij)

    def outline(self, W: Array, a: float, precision: Precision) -> Outline:
        V = np.ascontiguousarray(a * W, dtype=precision)
        rows, _ = self._sweep(
            precision,
            DEGREE + 2,
            0,
            lambda X, wide, narrow, rows, pairs: self.accumulate_outline(X, V, wide, rows),
        )
        *powers, log_length, magnitude = rows / self.n_samples
        return Outline(np.transpose(powers), log_length, magnitude / a)

    def score_moments(
        self, W: Array, a: float, A: Array, B: Array, depth: Depth, precision: Precision
    ) -> Moments:
        V, T = np.ascontiguousarray(a * W, dtype=precision), self.n_samples
        shapes = np.ascontiguousarray(A, precision), np.ascontiguousarray(B, np.float32)
        rows, pairs = self._sweep(
            precision,
            3,
            2,
            lambda X, *rest: self.accumulate_scores(X, V, *shapes, int(depth), *rest),
        )
        (nothing, d, h_ii), (psi_y, h_ij) = rows / T, pairs / T
        return Moments(depth, nothing, psi_y, a**2 * (d - self._padding * B[:, 0]), h_ii, h_ij)

    def read(self, span: slice) -> NDArray[np.float32]:
        first, skipped = divmod(span.start, self._size)
        blocks = self._X[np.float32][first : math.ceil(span.stop / self._size)]
        columns = blocks.swapaxes(0, 1).reshape(self.n_components, -1)
        return columns[:, skipped : skipped + span.stop - span.start]

    def tiles(self) -> PackedTiles:
        tiling = Tiling.of(self.read, self.n_components, self.edges)
        return PackedTiles(self.read, self.n_components, tiling)

    def subset(self, indices: NDArray[np.intp]) -> Self:
        """In float32 alone: a fit on a share of the samples is never the last word."""
        blocks, places = np.divmod(indices, self._size)
        X, part = self._X[np.float32], object.__new__(type(self))
        shape = self.n_components, len(indices)
        part._lay_out(*shape, lambda span: X[blocks[span], :, places[span]].T)
        part._keep(np.float32)
        part.edges = segment_edges("all", len(indices))
        return part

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
