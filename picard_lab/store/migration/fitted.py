"""What a run of format 1 knows of its data, and recognising its rows among others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from data_loaders.dataset import Array, Problem
from data_loaders.options import Options
from data_loaders.roles import Assignment, Role
from data_loaders.tables.dataset import TableDataset
from data_loaders.wording import counted
from picard_core.metrics import standard_rows
from picard_lab.store.serialization.serializer import cautioned

_MOST_SAMPLES = 20_000
_ALIKE = 0.7


@dataclass(frozen=True, eq=False)
class Fitted:
    name: str
    kind: str
    matrix: Array
    options: dict[str, Any]

    def alone(self, names: Sequence[str | None], sample_rate: float | None = None) -> Problem:
        """The matrix as a table of its own, where the files no longer show its place in them."""
        shown = [name or f"Fitted signal {row + 1}" for row, name in enumerate(names)]
        table = TableDataset(
            name=self.name, signals=self.matrix, signal_names=shown, sample_rate=sample_rate
        )
        told = ["Its exports hold the fitted signals alone, as a table."]
        if n_unknown := list(names).count(None):
            told.append(f"Numbers stand for {counted(n_unknown, 'name')} that it did not keep.")
        return cautioned(table._prepare(Options()), *told)


def paired(scores: Array) -> list[int | None]:
    """For each row, its own column of `scores`, if one is alike. Of equals, the first in order."""
    from scipy.optimize import linear_sum_assignment

    n_rows, n_offered = scores.shape
    order = np.outer(np.linspace(0, 1, n_rows), np.linspace(0, 1, n_offered))
    found: list[int | None] = [None] * n_rows
    for row, at in zip(*linear_sum_assignment(scores + 1e-9 * order, maximize=True), strict=True):
        found[row] = int(at) if scores[row, at] > _ALIKE else None
    return found


def likeness(matrix: Array, offered: Array) -> Array:
    """Correlations of the first samples, or of their steps, which a high-pass spares."""
    length = min(matrix.shape[1], offered.shape[1], _MOST_SAMPLES)
    ours, theirs = matrix[:, :length], np.nan_to_num(offered[:, :length], posinf=0, neginf=0)
    of_values = standard_rows(ours) @ standard_rows(theirs).T
    return np.maximum(of_values, standard_rows(np.diff(ours)) @ standard_rows(np.diff(theirs)).T)


def roles_giving(names: Sequence[str], guesses: Sequence[Assignment]) -> dict[str, str]:
    """The roles to overrule so that these, and no others, are the signals."""
    roles, wanted = {}, set(names)
    for each in guesses:
        if each.name in wanted and each.role != Role.signal and Role.signal in each.allowed:
            roles[each.name] = Role.signal.value
        elif each.name not in wanted and each.role == Role.signal:
            roles[each.name] = (
                Role.auxiliary if Role.auxiliary in each.allowed else Role.not_used
            ).value
    return roles


def as_fitted(problem: Problem, matrix: Array) -> Problem:
    return replace(problem, matrix=matrix, true_sources=None, true_mixing=None)
