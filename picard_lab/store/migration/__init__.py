"""The Problem of a run of store format 1, which kept only its files, options and matrix.

Today's readers offer every column, channel and mask, and the matrix's own values tell which were
fitted. The matrix that comes back is always the stored one.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from data_loaders.dataset import Dataset, Problem
from picard_lab.store.migration.changes import agree
from picard_lab.store.migration.fitted import Fitted as Fitted
from picard_lab.store.migration.fitted import as_fitted, roles_giving


def recovered(
    fitted: Fitted, today: Problem | None, paths: list[Path], load: Callable[[str | None], Dataset]
) -> Problem:
    """`load(kind)` reads `paths`, and `today` is what that gives with the run's options."""
    today = today if today and today.kind == fitted.kind else None
    if today and agree(fitted.matrix, today.matrix):
        return replace(today, matrix=fitted.matrix)
    found = None
    with suppress(ValueError):  # today's readers may refuse what the release took
        if fitted.kind == "table":
            from picard_lab.store.migration import tables

            found = tables.recovered(fitted, load("table"))
        elif fitted.kind == "eeg":
            from picard_lab.store.migration import eeg

            found = eeg.recovered(fitted, load(None if today else "eeg"))
        elif fitted.kind == "fmri":
            from picard_lab.store.migration import fmri

            found = fmri.recovered(fitted, paths)
        elif fitted.kind == "audio":
            found = _recovered_sound(fitted, load(None))
    if found is None and today and today.matrix.shape == fitted.matrix.shape:
        found = as_fitted(today, fitted.matrix)
    return found or fitted.alone([None] * len(fitted.matrix))


def _recovered_sound(fitted: Fitted, dataset: Dataset) -> Problem | None:
    """The release set no channel aside for what it holds."""
    guesses = dataset.roles(**fitted.options)
    roles = roles_giving([each.name for each in guesses], guesses)
    problem = dataset.prepare(**fitted.options, roles=roles)
    return as_fitted(problem, fitted.matrix) if agree(fitted.matrix, problem.matrix) else None
