"""An ICA that another program made."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from picard_core.arrays import Array
from picard_core.settings import Settings
from picard_core.solvers.base import Solver, Steps
from picard_errors import UserError


@dataclass(frozen=True)
class IcaFile:
    """Where it came from, as plain JSON."""

    name: str  # of its file
    sha256: str
    method: str  # as that program calls it
    mean: list[float]  # that it centres the matrix's signals by, which need not be their own


@dataclass(frozen=True, eq=False)
class Matrices:
    """On a problem's matrix, with the components in the file's own order and sign."""

    unmixing: Array
    mixing: Array
    mean: Array


@dataclass(frozen=True, eq=False)
class Imported:
    """What a kind makes of such a file, for one dataset."""

    method: str
    options: dict[str, Any]  # for `prepare`: the user's, and those that give the ICA's signals
    on: Callable[[Any], Matrices]  # from the problem that those options give
    excluded: tuple[int, ...] = ()
    labels: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _refuse(*arguments: Any) -> Steps:
    raise UserError("An imported ICA was made elsewhere, and cannot be fitted. Choose a solver.")


# It stands where a result names its solver, and is not among those on offer.
IMPORTED = Solver("imported", "Imported ICA", "Made elsewhere.", Settings, _refuse, False)
