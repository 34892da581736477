"""A stored result on its data, and the labels and marks that the user gives its components."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from data_loaders import DataError, Problem
from picard_lab.model.analysis import Analysis, Suggestion, Suggestions
from picard_lab.model.spec import DataRef
from picard_lab.store.data import problem_of
from picard_lab.store.files import StoreError
from picard_lab.store.run import Run
from picard_lab.store.store import Store


def data_of_fit(run: Run, index: int) -> DataRef:
    seed = run.spec.fits[index].data_seed
    return run.spec.data if seed is None else replace(run.spec.data, seed=seed)


def problem_of_fit(store: Store, run: Run, index: int = 0) -> Problem:
    """Prepared again from the files, and held to the matrix that was fitted."""
    data = data_of_fit(run, index)
    problem = problem_of(store, data)
    if data != run.spec.data or not store.matrix_path(run.spec.matrix).exists():
        return problem
    fitted = store.matrix(run.spec.matrix)
    if fitted.shape != problem.matrix.shape:
        raise DataError(
            f"{run.spec.data_label} now prepares to {problem.matrix.shape}, but this run fitted "
            f"{fitted.shape}. Its curves stand; run it again to see components."
        )
    sample = np.s_[:, :: max(1, fitted.shape[1] // 64)]
    scale = 1e-6 * problem.spectrum.scale[:, None]
    if np.any(np.abs(fitted[sample] - problem.matrix[sample]) > scale):
        note = (
            "Today's libraries prepare these data a little differently. The stored matrix is used."
        )
        return replace(
            problem,
            matrix=np.array(fitted),
            notes=[*problem.notes, note],
            true_sources=None,
            true_mixing=None,
        )
    return problem


def analysis_of(store: Store, run: Run, index: int) -> Analysis[Any]:
    if (record := run.record(index)) is None:
        raise StoreError("That fit has no result. Choose another, or run it again.")
    marks = run.notes().get("fits", {}).get(str(index), {})
    if suggestions := marks.get("suggestions"):
        components = [Suggestion(**each) for each in suggestions["components"]]
        suggestions = Suggestions(**suggestions | {"components": components})
    return Analysis(
        problem_of_fit(store, run, index),
        record.result,
        run.spec.fits[index].solver,
        tuple(marks.get("excluded", ())),
        {int(component): label for component, label in marks.get("labels", {}).items()},
        suggestions,
        run.spec.data.key,
    )


@contextmanager
def _marks(run: Run, index: int) -> Iterator[dict[str, Any]]:
    with run.editing_notes() as notes:
        yield notes.setdefault("fits", {}).setdefault(str(index), {})


def set_excluded(run: Run, index: int, component: int, excluded: bool) -> None:
    with _marks(run, index) as marks:
        others = set(marks.get("excluded", ())) - {component}
        marks["excluded"] = sorted(others | {component} if excluded else others)


def set_label(run: Run, index: int, component: int, label: str | None) -> None:
    with _marks(run, index) as marks:
        labels = marks.get("labels", {}) | {str(component): label}
        marks["labels"] = {key: text for key, text in labels.items() if text}


def set_suggestions(run: Run, index: int, suggestions: Suggestions) -> None:
    with _marks(run, index) as marks:
        marks["suggestions"] = asdict(suggestions)
