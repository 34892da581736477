"""A stored result on its data, and the labels and marks that the user gives its components."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from data_loaders.wording import counted
from picard_lab.model.analysis import AnalysisState, Suggestions
from picard_lab.model.output_options import OutputOptions
from picard_lab.model.split_half import SplitHalf
from picard_lab.store.data import dataset_of
from picard_lab.store.files import StoreError
from picard_lab.store.fitted import data_of_fit, problem_of_fit
from picard_lab.store.history import NoteKey, edit_notes, edit_runs, stored_output
from picard_lab.store.record import write_decomposition
from picard_lab.store.run import Phase, Run, State
from picard_lab.store.schema import from_json, to_json
from picard_lab.store.spec import Layout, RunSpec
from picard_lab.store.store import Store


def analysis_of(store: Store, run: Run, index: int) -> AnalysisState[Any]:
    if (result := run.decomposition(index)) is None:
        raise StoreError("That fit has no result. Choose another, or run it again.")
    spec, notes, data = run.spec, run.notes(), data_of_fit(run, index)
    analysis = AnalysisState(
        problem_of_fit(store, run, index),
        result,
        spec.fits[index],
        data_key=spec.problem or f"{spec.data.key}-{spec.matrix}",
        output=spec.config.output_options(),
        origin=spec.layout.origin,
        dataset=lambda: dataset_of(store, data),
        config=spec.config,
        data=data,
        name=str(notes.get("name", "")),
        note=str(notes.get("note", "")),
    )
    return with_stored_marks(analysis, run, index)


def with_stored_marks(analysis: AnalysisState[Any], run: Run, index: int) -> AnalysisState[Any]:
    marks = _stored_marks(run, index)
    suggestions, output = marks.get("suggestions"), marks.get("finish")
    return replace(
        analysis,
        excluded=tuple(marks.get("excluded", ())),
        labels={int(component): label for component, label in marks.get("labels", {}).items()},
        suggestions=from_json(Suggestions, suggestions) if suggestions else None,
        output=from_json(OutputOptions, output) if output else analysis.output,
        split_half=split_half_in(run, index),
    )


def excluded_in(run: Run, index: int) -> tuple[int, ...]:
    """Without reading the data."""
    return tuple(_stored_marks(run, index).get("excluded", ()))


def labels_in(run: Run, index: int) -> tuple[dict[int, str], Suggestions | None]:
    """The user's and the model's, without reading the data."""
    marks = _stored_marks(run, index)
    own = {int(component): label for component, label in marks.get("labels", {}).items()}
    return own, from_json(Suggestions, stored) if (stored := marks.get("suggestions")) else None


def split_half_in(run: Run, index: int) -> SplitHalf | None:
    stored = _stored_marks(run, index).get("split_half")
    return from_json(SplitHalf, stored) if stored else None


def count_marks(run: Run) -> tuple[int, int]:
    """How many components the user has marked, and how many labelled, in all its results."""
    fits = run.notes().get("fits", {}).values()
    marked, labelled = (sum(len(fit.get(p, ())) for fit in fits) for p in ("excluded", "labels"))
    return marked, labelled


def _stored_marks(run: Run, index: int) -> dict[str, Any]:
    return run.notes().get("fits", {}).get(str(index), {})


@contextmanager
def _marks(run: Run, index: int) -> Iterator[dict[str, Any]]:
    with run.editing_notes() as notes:
        yield notes.setdefault("fits", {}).setdefault(str(index), {})


def change_excluded(run: Run, index: int, changes: Mapping[int, bool]) -> None:
    """As one step for Undo. Other components keep their marks, which another tab may have made."""
    wanted = {NoteKey("excluded", str(each), index): bool(out) for each, out in changes.items()}
    edit_notes(run, lambda _: wanted)


def exclude_across_study(origin: Run, components: Sequence[tuple[Run, int]]) -> None:
    """Mark components of a study's runs as one step, which `origin` can undo too."""
    runs, ids = {origin.id: origin}, {run.id for run, _ in components}
    wanted: dict[str, dict[NoteKey, bool]] = {origin.id: {}}
    for run, component in components:
        runs[run.id] = run
        wanted.setdefault(run.id, {})[NoteKey("excluded", str(component), 0)] = True
    description = f"marking {len(components)} in {counted(len(ids), 'recording')}"
    edit_runs([(runs[each], own) for each, own in wanted.items()], description)


def set_label(run: Run, index: int, component: int, label: str | None) -> None:
    edit_notes(run, lambda _: {NoteKey("labels", str(component), index): label or None})


def change_output(run: Run, index: int, edit: Callable[[OutputOptions], OutputOptions]) -> None:
    """`edit` is given the options as they are stored now."""

    def wanted(notes: dict[str, Any]) -> dict[NoteKey, Any]:
        options = to_json(edit(stored_output(run, notes, index)))
        return {NoteKey("finish", name, index): value for name, value in options.items()}

    edit_notes(run, wanted)


def set_output(run: Run, index: int, output: OutputOptions) -> None:
    change_output(run, index, lambda _: output)


def set_suggestions(run: Run, index: int, suggestions: Suggestions | None) -> None:
    with _marks(run, index) as marks:
        marks["suggestions"] = suggestions and to_json(suggestions)


def set_split_half(run: Run, index: int, finding: SplitHalf) -> None:
    with _marks(run, index) as marks:
        marks["split_half"] = to_json(finding)


def store_analysis(store: Store, analysis: AnalysisState[Any], kind: str = "study") -> Run:
    """Keep a result that the worker did not compute, with its labels and marks."""
    config, problem = analysis.config, analysis.problem
    layout = Layout(None, config.starts, config.reasons, analysis.origin, config.edition_used)
    kind = "imported" if analysis.origin else kind
    spec = RunSpec.of(kind, analysis.data, problem, [analysis.fit], config.fit_options, layout)
    run = store.create_run(spec, problem, os.getpid())
    write_decomposition(analysis.result, run.fit_path(0))
    with _marks(run, 0) as marks:
        marks["excluded"] = sorted(map(int, analysis.excluded))
        marks["labels"] = {str(component): text for component, text in analysis.labels.items()}
        marks["suggestions"] = analysis.suggestions and to_json(analysis.suggestions)
        marks["finish"] = to_json(analysis.output)
    if analysis.split_half:
        set_split_half(run, 0, analysis.split_half)
    run.set_state(State(Phase.finished))
    return run
