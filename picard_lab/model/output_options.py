"""How a recording leaves, once components are removed from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from picard_errors import UserError

Band = tuple[float | None, float | None]  # the high-pass and the low-pass, in Hz


@dataclass(frozen=True)
class OutputOptions:
    """By default as it was fitted."""

    band: Band | None = None  # None is the fit's, and (None, None) the file's own
    original_rate: bool = False
    interpolate: bool = False  # the bad channels

    def __post_init__(self) -> None:
        if self.band is None:
            return
        low, high = self.band
        if any(edge is not None and not 0 <= edge < math.inf for edge in self.band):
            raise UserError(f"{low} to {high} Hz is no band. Use frequencies above 0, or none.")
        if low and high and high <= low:
            raise UserError(f"The band from {low:g} to {high:g} Hz is empty. Put the lower first.")
        object.__setattr__(self, "band", (low or None, high or None))

    @classmethod
    def chosen(cls, wishes: Mapping[str, Any], recommended: bool) -> Self:
        """The user's `wishes`, by field, overrule what is recommended."""
        return cls(**{"original_rate": recommended, "interpolate": recommended, **wishes})


def band_in_words(band: Band) -> str:
    low, high = band
    if low and high:
        return f"from {low:g} to {high:g} Hz"
    return f"above {low:g} Hz" if low else f"below {high:g} Hz" if high else "as recorded"
