"""The band, rate and bad channels of a cleaned recording."""

import math
from collections.abc import Sized
from dataclasses import dataclass
from numbers import Real

from picard_errors import UserError

Band = tuple[float | None, float | None]  # the high-pass and the low-pass, in Hz


@dataclass(frozen=True)
class OutputOptions:
    """By default, the fit's."""

    band: Band | None = None  # None is the fit's, and (None, None) the file's own
    original_rate: bool = False
    interpolate: bool = False  # the bad channels
    targeted: bool = False  # of a muscle or mains component, remove only what its label names

    def __post_init__(self) -> None:
        if self.band is None:
            return
        if not (isinstance(self.band, Sized) and len(self.band) == 2) or not all(
            edge is None or (isinstance(edge, Real) and 0 <= edge < math.inf) for edge in self.band
        ):
            raise UserError(f"{self.band!r} is no band. Use two frequencies above 0, or none.")
        low, high = (edge and float(edge) for edge in self.band)
        if low and high and high <= low:
            raise UserError(f"The band from {low:g} to {high:g} Hz is empty. Put the lower first.")
        object.__setattr__(self, "band", (low or None, high or None))


def band_in_words(band: Band) -> str:
    low, high = band
    if low and high:
        return f"from {low:g} to {high:g} Hz"
    return f"above {low:g} Hz" if low else f"below {high:g} Hz" if high else "as recorded"
