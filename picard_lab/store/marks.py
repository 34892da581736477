"""A stored result on its data, and the labels and marks that the user gives its components."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from picard_lab.model.analysis import Analysis, Suggestion, Suggestions
from picard_lab.model.finish import Finish
from picard_lab.model.imported import Origin
from picard_lab.store.data import dataset_of
from picard_lab.store.files import StoreError
from picard_lab.store.fitted import data_of_fit, problem_of_fit
from picard_lab.store.run import Run
from picard_lab.store.store import Store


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
        run.spec.problem or f"{run.spec.data.key}-{run.spec.matrix}",
        finish=Finish(**marks.get("finish", {})),
        origin=Origin(**origin) if (origin := run.spec.layout.get("origin")) else None,
        dataset=lambda: dataset_of(store, data_of_fit(run, index)),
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


def set_finish(run: Run, index: int, finish: Finish) -> None:
    with _marks(run, index) as marks:
        marks["finish"] = asdict(finish)


def set_all_marks(run: Run, index: int, analysis: Analysis[Any]) -> None:
    """For a result that was labelled and marked before it was stored."""
    with _marks(run, index) as marks:
        marks["excluded"] = sorted(map(int, analysis.excluded))
        marks["labels"] = {str(component): text for component, text in analysis.labels.items()}
        marks["suggestions"] = analysis.suggestions and asdict(analysis.suggestions)
        marks["finish"] = asdict(analysis.finish)


def set_suggestions(run: Run, index: int, suggestions: Suggestions) -> None:
    with _marks(run, index) as marks:
        marks["suggestions"] = asdict(suggestions)
