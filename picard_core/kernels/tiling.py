"""Where the time-frequency plane is cut. docs/time-frequency.md gives the reasons.

Frequencies are shares of the Nyquist frequency. A piece is what one transform covers, and never
holds a boundary. A block is some consecutive pieces, whose values in a band share its tiles. A
strip is a tile as long as the recording and narrow in frequency, for rhythms that share a band.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct, next_fast_len

from picard_core.arrays import Array
from picard_core.kernels.base import Depth, Moments, Precision

SHRINKAGE = 0.2  # of its band's covariance, added to each tile's
# Added to each variance. Lower, sources would be mixed so as to cancel the leakage in a stopband.
FLOOR = 1e-3

_N_BANDS, _LOWEST_BAND = 8, 1 / 40  # the lowest band's upper edge, as a share of the top
_MOST_STRIPS, _STRIPS_SHARE = 48, 0.2  # of the weight
_SHORTEST_TILE, _MOST_TILES = 32, 1000
_MOST_VALUES = 2**25  # in the tiles' upper triangles
_VALUES_PER_SOURCE = 8  # a band with fewer up to its upper edge joins the next
_BLOCK, _MOST_BLOCKS = 2**14, 100
_BINS, _BLOCKS_SURVEYED, _FAINT = 100, 3, 0.01

Reader = Callable[[slice], NDArray[Any]]


@dataclass(frozen=True)
class Pieces:
    """`count` consecutive pieces of one length."""

    start: int
    length: int
    count: int

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.length * self.count)

    def spectra(self, read: Reader) -> NDArray[Any]:
        """The orthonormal DCT, as (signals, pieces, frequencies)."""
        samples = read(self.span).reshape(-1, self.count, self.length)
        return np.asarray(dct(samples, norm="ortho"))


@dataclass(frozen=True, eq=False)
class Tiling:
    blocks: list[list[Pieces]]
    upper_edges: Array  # of the bands
    tile_length: int
    n_strips: int

    @classmethod
    def of(cls, read: Reader, n_components: int, edges: NDArray[np.intp]) -> "Tiling":
        blocks, n_samples = list(_blocks(edges)), int(edges[-1])
        upper = _top_frequency(read, blocks) * np.geomspace(_LOWEST_BAND, 1, _N_BANDS)
        is_filled = upper * n_samples >= _VALUES_PER_SOURCE * n_components
        is_filled[-1] = True
        # A covariance then never takes more memory, or more work, than its tile's values would.
        most = min(_MOST_TILES, 2 * _MOST_VALUES / n_components**2)
        length = max(_SHORTEST_TILE, n_components / 2, upper[-1] * n_samples / most)
        n_strips = upper[-1] * n_samples // (_VALUES_PER_SOURCE * n_components)
        return cls(
            blocks, upper[is_filled], math.ceil(length), int(np.clip(n_strips, 1, _MOST_STRIPS))
        )

    def bands(self, length: int) -> list[slice]:
        """Each band's coefficients in a piece of this length, in widths that transform fast."""
        cuts = [math.ceil(self.upper_edges[-1] * length)]
        for edge in self.upper_edges[-2::-1]:
            width = cuts[-1] - round(edge * length)
            cuts.append(
                max(0, cuts[-1] - next_fast_len(width, real=True)) if width > 0 else cuts[-1]
            )
        return [slice(*pair) for pair in pairwise([0, *cuts[::-1]])]

    def tile_sizes(self, n_values: int) -> list[int]:
        """For a band's values in one block. The last tile takes what is left over."""
        whole = max(0, round(n_values / self.tile_length) - 1)
        return [self.tile_length] * whole + [n_values - whole * self.tile_length] * (n_values > 0)

    def strips(self, length: int) -> list[slice]:
        """Each strip's coefficients in a piece of this length."""
        cuts = np.linspace(0, math.ceil(self.upper_edges[-1] * length), self.n_strips + 1)
        return [slice(*pair) for pair in pairwise(cuts.round().astype(int).tolist())]

    def weights(self, sizes: NDArray[np.intp], bands: NDArray[np.intp]) -> Array:
        is_strip = bands == len(self.upper_edges)
        tiles = sizes[~is_strip] / np.sqrt(self.upper_edges[bands[~is_strip]])
        strips = sizes[is_strip] / sizes[is_strip].sum()
        return np.append((1 - _STRIPS_SHARE) * tiles / tiles.sum(), _STRIPS_SHARE * strips)


@dataclass(frozen=True, eq=False)
class TileMoments(Moments):
    variances: Array  # (tiles, sources): the diagonal of each D_k = W C_k W^T


class Tiles(Protocol):
    """A covariance C_k for each tile, by band and then by time. The strips are a last band."""

    tiling: Tiling
    bands: NDArray[np.intp]
    sizes: NDArray[np.intp]  # how many values each has
    weights: Array
    powers: Array  # the mean of each one's diagonal

    def moments(self, W: Array, depth: Depth, precision: Precision) -> TileMoments:
        """Of Gaussian sources with those variances: phi = log(D_ii) / 2, and psi = y_i / D_ii."""
        ...


def _piece_lengths(edges: NDArray[np.intp], longest: int) -> Iterator[int]:
    for length in np.diff(edges).tolist():
        if length > longest:
            size = next_fast_len(math.ceil(length / math.ceil(length / longest)), real=True)
            whole, length = divmod(length, size)
            yield from [size] * whole
        if length:
            yield length


def _blocks(edges: NDArray[np.intp]) -> Iterator[list[Pieces]]:
    longest = max(_BLOCK, int(edges[-1]) // _MOST_BLOCKS)
    lengths = np.fromiter(_piece_lengths(edges, longest), np.intp)
    n_blocks, start = math.ceil(edges[-1] / longest), 0
    places = (np.cumsum(lengths) - lengths / 2) * n_blocks // edges[-1]
    for group in np.split(lengths, np.flatnonzero(np.diff(places)) + 1):
        block = []
        for length, equal in groupby(group.tolist()):
            block.append(Pieces(start, length, len(list(equal))))
            start = block[-1].span.stop
        yield block


def survey(blocks: list[list[Pieces]]) -> list[Pieces]:
    """Enough of them for a spectrum, from all along the recording."""
    return [
        each for block in blocks[:: math.ceil(len(blocks) / _BLOCKS_SURVEYED)] for each in block
    ]


def _top_frequency(read: Reader, blocks: list[list[Pieces]]) -> float:
    """Above it a filter has left nothing but rounding and leakage, which must not get a say."""
    power, counts = np.zeros((1, _BINS)), np.zeros(_BINS)
    for pieces in survey(blocks):
        bins = np.arange(pieces.length) * _BINS // pieces.length
        filled, firsts, widths = np.unique(bins, return_index=True, return_counts=True)
        squares = np.square(pieces.spectra(read)).sum(axis=1)
        added = np.zeros((len(squares), _BINS))
        added[:, filled] = np.add.reduceat(squares, firsts, axis=1)
        power = power + added
        counts[filled] += widths * pieces.count
    filled = np.flatnonzero(counts)
    level = (filled + 0.5) * np.median(power[:, filled], axis=0) / counts[filled]
    loud = np.flatnonzero(level > _FAINT * np.median(level[filled < _BINS / 5]))
    # Up to the next bin that was measured, since short pieces leave most bins empty.
    return float(np.append(filled, _BINS)[loud[-1] + 1] / _BINS) if len(loud) else 1.0
