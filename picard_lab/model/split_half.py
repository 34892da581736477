"""What fits on two halves of the samples say of a result. See docs/quality.md."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from picard_core.information import Information

SAME_SOURCE = 0.9  # sources that correlate above this are one component


@dataclass(frozen=True)
class UnseenMir:
    """In bits per sample: fitted on one half and measured on the other, the mean of both ways."""

    mir: float
    sphering: float  # the MIR of the fitted half's sphering alone
    blocks: list[float]  # the gain over that, in each stretch of both halves

    @property
    def information(self) -> Information:
        return Information(self.mir, self.mir - self.sphering, np.array(self.blocks))

    @property
    def beats_sphering(self) -> bool:
        return self.information.gain > self.information.noise()


@dataclass(frozen=True)
class SplitHalf:
    cut: int  # the second half's first sample
    # For each component of the whole fit: the least correlation among it and its two matches.
    correlations: list[float]
    n_reappearing: int  # of one half's components, in the other's
    n_reappearing_by_sphering: int
    converged: bool  # or nearly, on both halves
    unseen: UnseenMir | None  # None if one half's components are dependent on the other half

    @property
    def n_components(self) -> int:
        return len(self.correlations)

    @property
    def reappears(self) -> list[bool]:
        return [each > SAME_SOURCE for each in self.correlations]

    @property
    def is_short(self) -> bool:
        """If every component reappears, more samples would not change the result."""
        gains_nothing = self.unseen is not None and not self.unseen.beats_sphering
        return gains_nothing and self.converged and self.n_reappearing < self.n_components

    def columns(self) -> dict[str, list[Any]]:
        """For a table with a row for each component."""
        return {"reappearance": self.correlations, "reappears": self.reappears}

    def as_json(self) -> dict[str, Any]:
        found = self.unseen and self.unseen.information
        return {
            "cut": self.cut,
            "converged": self.converged,
            "unseen_mir": found and found.mir,
            "sphering_mir": self.unseen and self.unseen.sphering,
            "unseen_mir_gain": found and found.gain,
            "unseen_mir_noise": found and found.noise(),
            "n_reappearing": self.n_reappearing,
            "n_reappearing_by_sphering": self.n_reappearing_by_sphering,
            "is_short": self.is_short,
            **self.columns(),
        }
