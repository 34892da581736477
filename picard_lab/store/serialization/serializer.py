"""What a kind provides so that its Problem can be kept, and how samples are recognised."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from data_loaders.problem import Array, Problem

P = TypeVar("P", bound=Problem)
Extras = dict[str, Any]

_BLOCKS = 32


@dataclass(frozen=True)
class Serializer(Generic[P]):
    # The problem with fingerprints in place of its samples, and what else `join` will need.
    split: Callable[[P], tuple[P, Extras]]
    # The samples again: from today's reading where it agrees, and otherwise from the matrix.
    join: Callable[[P, Extras, P | None], P]


def fingerprint(values: NDArray[Any]) -> Array:
    """Sums of blocks, which unlike a digest survive another machine's rounding."""
    starts = np.linspace(0, len(values), min(_BLOCKS, len(values)), endpoint=False).astype(int)
    with np.errstate(invalid="ignore", over="ignore"):
        sums: Array = np.add.reduceat(values, starts, dtype=np.float64)
    if np.isfinite(sums).all():
        return sums
    return np.add.reduceat(np.where(np.isfinite(values), values, 0), starts, dtype=np.float64)


def position(wanted: Array, fingerprints: Iterable[Array]) -> int | None:
    """Of the first fingerprint that is the wanted one."""
    tolerance = 1e-7 * np.abs(wanted).max(initial=0)
    for index, each in enumerate(fingerprints):
        if each.shape == wanted.shape and np.all(np.abs(each - wanted) <= tolerance):
            return index
    return None


def cautioned(problem: P, *sentences: str) -> P:
    """They are notes too, so that reports and summaries carry them."""
    return replace(
        problem, cautions=[*problem.cautions, *sentences], notes=[*problem.notes, *sentences]
    )
