"""Where time jumps in a matrix: between runs and epochs, at a gap, and at a span left out."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from picard_errors import UserError

# The samples that do not follow the one before them. "all": there is no time order, as in voxels.
Boundaries = Sequence[int] | NDArray[np.integer[Any]] | Literal["all"]


def segment_edges(boundaries: Boundaries | None, n_samples: int) -> NDArray[np.intp]:
    """From 0 to `n_samples`, rising. Time runs on from each edge to just before the next."""
    if isinstance(boundaries, str) and boundaries == "all":
        return np.arange(n_samples + 1)
    try:
        given = np.asarray(() if boundaries is None else boundaries)
    except ValueError:
        given = np.array(None)
    is_list = given.ndim == 1 and given.dtype.kind in "iuf"
    if not (is_list and np.all((given >= 0) & (given <= n_samples) & (given == given.round()))):
        raise UserError(
            f"`boundaries` must list whole numbers from 0 to {n_samples}: the first sample of each "
            'run or epoch. For samples that have no time order, pass "all".'
        )
    return np.union1d(given, [0, n_samples]).astype(np.intp)
