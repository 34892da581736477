"""Where time jumps in a matrix whose samples were picked from a longer one."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

# The samples that do not follow the one before them. "all": there is no time order, as in voxels.
Boundaries = tuple[int, ...] | Literal["all"]


def find_boundaries(
    picked: NDArray[np.integer[Any]], before: Sequence[int] | Literal["all"] = ()
) -> Boundaries:
    """Those of `matrix[:, picked]`, where `matrix` had the boundaries `before`."""
    if isinstance(before, str):
        return before
    jumps = (np.diff(picked) != 1) | np.isin(picked[1:], before)
    return tuple((np.flatnonzero(jumps) + 1).tolist())
