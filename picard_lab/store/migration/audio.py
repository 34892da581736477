"""Which channels of a sound were fitted."""

from data_loaders.dataset import Dataset, Problem
from picard_lab.store.migration.changes import agree
from picard_lab.store.migration.fitted import Fitted, as_fitted, roles_giving


def recovered(fitted: Fitted, dataset: Dataset) -> Problem | None:
    """The release set no channel aside for what it holds."""
    guesses = dataset.roles(**fitted.options)
    roles = roles_giving([each.name for each in guesses], guesses)
    problem = dataset.prepare(**fitted.options, roles=roles)
    return as_fitted(problem, fitted.matrix) if agree(fitted.matrix, problem.matrix) else None
