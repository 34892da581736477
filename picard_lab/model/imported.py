"""An ICA that another program made."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from data_loaders import Problem
from picard_lab.model.decomposition import Decomposition

P = TypeVar("P", bound=Problem)


@dataclass(frozen=True)
class IcaFile:
    """Where it came from, as plain JSON."""

    name: str  # of its file
    sha256: str
    method: str  # as that program calls it
    mean: list[float]  # that it centres the matrix's signals by, which need not be their own


@dataclass(frozen=True, eq=False)
class Imported(Generic[P]):
    """What a kind makes of such a file, for one dataset."""

    method: str
    options: dict[str, Any]  # for `prepare`: the user's, and those that give the ICA's signals
    # On the problem of those options, in the file's order and sign.
    on: Callable[[P], Decomposition]
    excluded: tuple[int, ...] = ()
    labels: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    name: str = ""  # if that of the path says less
    problem: P | None = None  # if the ICA brings its own signals, which no options would give
