"""A stored result on its data, and the labels and marks that the user gives its components."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from picard_lab.analysis.recipe import Recipe
from picard_lab.model.analysis import AnalysisState, Suggestions
from picard_lab.model.imported import IcaFile
from picard_lab.model.output_options import OutputOptions
from picard_lab.store.data import dataset_of
from picard_lab.store.files import StoreError
from picard_lab.store.fitted import data_of_fit, problem_of_fit
from picard_lab.store.record import Record
from picard_lab.store.run import Phase, Run, State
from picard_lab.store.schema import from_json, to_json
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store


def analysis_of(store: Store, run: Run, index: int) -> AnalysisState[Any]:
    if (record := run.record(index)) is None:
        raise StoreError("That fit has no result. Choose another, or run it again.")
    marks = _stored_marks(run, index)
    if suggestions := marks.get("suggestions"):
        suggestions = from_json(Suggestions, suggestions)
    return AnalysisState(
        problem_of_fit(store, run, index),
        record.result,
        run.spec.fits[index].solver,
        tuple(marks.get("excluded", ())),
        {int(component): label for component, label in marks.get("labels", {}).items()},
        suggestions,
        run.spec.problem or f"{run.spec.data.key}-{run.spec.matrix}",
        output=from_json(OutputOptions, marks["finish"])
        if "finish" in marks
        else OutputOptions.chosen({}, bool(run.spec.reasons)),
        origin=from_json(IcaFile, origin) if (origin := run.spec.layout.get("origin")) else None,
        dataset=lambda: dataset_of(store, data_of_fit(run, index)),
    )


def excluded_in(run: Run, index: int) -> tuple[int, ...]:
    """Without reading the data."""
    return tuple(_stored_marks(run, index).get("excluded", ()))


def _stored_marks(run: Run, index: int) -> dict[str, Any]:
    return run.notes().get("fits", {}).get(str(index), {})


@contextmanager
def _marks(run: Run, index: int) -> Iterator[dict[str, Any]]:
    with run.editing_notes() as notes:
        yield notes.setdefault("fits", {}).setdefault(str(index), {})


def change_excluded(run: Run, index: int, changes: Mapping[int, bool]) -> None:
    """Other components keep their marks, which another tab may just have made."""
    with _marks(run, index) as marks:
        now = dict.fromkeys(marks.get("excluded", ()), True) | dict(changes)
        marks["excluded"] = sorted(component for component, is_out in now.items() if is_out)


def set_label(run: Run, index: int, component: int, label: str | None) -> None:
    with _marks(run, index) as marks:
        labels = marks.get("labels", {}) | {str(component): label}
        marks["labels"] = {key: text for key, text in labels.items() if text}


def set_output(run: Run, index: int, output: OutputOptions) -> None:
    with _marks(run, index) as marks:
        marks["finish"] = to_json(output)


def set_suggestions(run: Run, index: int, suggestions: Suggestions | None) -> None:
    with _marks(run, index) as marks:
        marks["suggestions"] = suggestions and to_json(suggestions)


def store_analysis(store: Store, analysis: AnalysisState[Any], recipe: Recipe) -> Run:
    """Keep a result that the worker did not compute, with its labels and marks."""
    kind, layout = "study", dict[str, Any](recommended=list(recipe.reasons))
    if analysis.origin is not None:
        kind, layout = "imported", {"origin": to_json(analysis.origin)}
    spec = RunSpec.of(kind, recipe.data, analysis.problem, [recipe.fit], recipe.fit_options, layout)
    run = store.create_run(spec, analysis.problem, os.getpid())
    Record(analysis.result, ended=True).write(run.fit_path(0))
    with _marks(run, 0) as marks:
        marks["excluded"] = sorted(map(int, analysis.excluded))
        marks["labels"] = {str(component): text for component, text in analysis.labels.items()}
        marks["suggestions"] = analysis.suggestions and to_json(analysis.suggestions)
        marks["finish"] = to_json(analysis.output)
    run.set_state(State(Phase.finished))
    return run


def recipe_of(run: Run, index: int, inputs: Mapping[str, str]) -> Recipe:
    spec, note = run.spec, str(run.notes().get("note", ""))
    data, fit = data_of_fit(run, index), spec.fits[index]
    return Recipe(data, inputs, fit, spec.fit_options, run.title, note, reasons=spec.reasons)
