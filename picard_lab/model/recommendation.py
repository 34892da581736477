"""What an expert would choose for a dataset."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from data_loaders import Dataset


@dataclass(frozen=True)
class Recommendation:
    """The user's explicit options, solver and settings overrule these."""

    options: Mapping[str, Any] = field(default_factory=dict)  # for `prepare`, as plain JSON
    # A sentence on each choice, under the name of its option, or "solver". Where the user
    # overrules the choice, its sentence is dropped. One under any other name is always told.
    reasons: Mapping[str, str] = field(default_factory=dict)
    solver: str = "picard-adaptive"
    settings: Mapping[str, float] = field(default_factory=dict)  # beside the two shortcuts
    most_components: int | None = None  # for the fit's own PCA


def adaptive_fit(dataset: Dataset, options: Mapping[str, Any]) -> Recommendation:
    """For a kind whose default preparation is already the best that is known."""
    reason = "Adaptive Picard, which learns each source's density and so assumes none."
    return Recommendation(reasons={"solver": reason})
