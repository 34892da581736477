"""What is worth knowing about a matrix before any fit."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from data_loaders.dataset import Problem


def findings(problem: "Problem", name: str) -> list[str]:
    n_signals = len(problem.matrix)
    if not np.isfinite(problem.matrix).all():
        raise ValueError(f"{name} has NaN or infinite values. Leave those samples out.")
    if problem.rank == n_signals:
        return []
    return [
        f"The {n_signals} signals span only {problem.rank} dimensions, as after an average "
        f"reference. Using {problem.rank} components."
    ]
