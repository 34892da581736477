"""Changes to a run's marks, labels and output options, and the history that takes them back.

A change names one entry and leaves all others, which another tab may just have changed. The
history lies in the same file as the marks, so one write keeps both.
"""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from data_loaders.wording import listed
from picard_lab.model.analysis import component_name
from picard_lab.model.output_options import OutputOptions, band_in_words
from picard_lab.store.files import DAMAGE
from picard_lab.store.run import Run
from picard_lab.store.schema import from_json, to_json
from picard_lab.store.store import Store

MOST_STEPS = 100
Notes = dict[str, Any]


@dataclass(frozen=True)
class NoteKey:
    """One entry of a run's notes."""

    part: Literal["excluded", "labels", "finish", "run"]
    name: str  # a component's number, an output option, or "name" or "note"
    fit: int | None = None  # None for the run's name and note


@dataclass(frozen=True)
class Change:
    key: NoteKey
    before: Any  # as JSON
    after: Any


@dataclass(frozen=True)
class UndoStep:
    id: str
    description: str  # it follows "Undo"
    changes: list[Change]  # in this run
    runs: list[str]  # of a step across a study: all that hold a part of it, under the same id


def stored_output(run: Run, notes: Notes, fit: int | None) -> OutputOptions:
    if (stored := _marks_in(notes, fit).get("finish")) is None:
        return run.spec.config.output_options()
    return from_json(OutputOptions, stored)


def _marks_in(notes: Notes, fit: int | None) -> Notes:
    marks: Notes = notes.get("fits", {}).get(str(fit), {})
    return marks


def _read(run: Run, notes: Notes, key: NoteKey) -> Any:
    if key.part == "run":
        return str(notes.get(key.name) or "")
    if key.part == "finish":
        return to_json(stored_output(run, notes, key.fit))[key.name]
    if key.part == "labels":
        return _marks_in(notes, key.fit).get("labels", {}).get(key.name)
    return int(key.name) in _marks_in(notes, key.fit).get("excluded", ())


def _write(run: Run, notes: Notes, key: NoteKey, value: Any) -> None:
    if key.part == "run":
        notes[key.name] = value
        return
    marks = notes.setdefault("fits", {}).setdefault(str(key.fit), {})
    if key.part == "finish":
        marks["finish"] = to_json(stored_output(run, notes, key.fit)) | {key.name: value}
    elif key.part == "labels":
        labels = marks.get("labels", {}) | {key.name: value}
        marks["labels"] = {component: text for component, text in labels.items() if text}
    else:
        others = set(marks.get("excluded", ())) - {int(key.name)}
        marks["excluded"] = sorted(others | {int(key.name)} if value else others)


def _changes(run: Run, notes: Notes, wanted: Mapping[NoteKey, Any]) -> list[Change]:
    changes = (Change(key, _read(run, notes, key), value) for key, value in wanted.items())
    return [each for each in changes if each.before != each.after]


def _steps(notes: Notes) -> list[UndoStep]:
    """Oldest first. A damaged history costs only Undo."""
    try:
        return [from_json(UndoStep, each) for each in notes.get("history", [])]
    except DAMAGE:
        return []


def _commit(run: Run, notes: Notes, step: UndoStep) -> None:
    for change in step.changes:
        _write(run, notes, change.key, change.after)
    notes["history"] = to_json([*_steps(notes), step][-MOST_STEPS:])


def edit_notes(
    run: Run, wanted: Callable[[Notes], Mapping[NoteKey, Any]], description: str = ""
) -> None:
    """Set entries as one step. `wanted` is given the notes as they are, under the run's lock."""
    with run.editing_notes() as notes:
        if changes := _changes(run, notes, wanted(notes)):
            description = description or listed(describe_changes(changes), 2)
            _commit(run, notes, UndoStep(secrets.token_hex(8), description, changes, []))


def edit_runs(wanted: Sequence[tuple[Run, Mapping[NoteKey, Any]]], description: str) -> None:
    """One step in several runs of one store. Undo in any of them takes it back in all."""
    if not any(_changes(run, run.notes(), own) for run, own in wanted):
        return
    step_id, ids = secrets.token_hex(8), [run.id for run, _ in wanted]
    for run, own in wanted:
        with run.editing_notes() as notes:
            _commit(run, notes, UndoStep(step_id, description, _changes(run, notes, own), ids))


def last_step(run: Run, fit: int) -> UndoStep | None:
    """The latest step that concerns this result, or the run as a whole."""
    for step in reversed(_steps(run.notes())):
        fits = {change.key.fit for change in step.changes} - {None}
        if not fits or fit in fits:
            return step
    return None


def undo(run: Run, step: UndoStep) -> None:
    """Take back this step, even if it is no longer the last. What was changed since stays."""
    others = [Store.of(run).run(each) for each in step.runs if each != run.id]
    for each in [*filter(None, others), run]:  # this one last: after a failure it still offers Undo
        with each.editing_notes() as notes:
            _take_back(each, notes, step.id)


def _take_back(run: Run, notes: Notes, step_id: str) -> None:
    steps = _steps(notes)
    if (place := next((at for at, step in enumerate(steps) if step.id == step_id), None)) is None:
        return
    since = {change.key for later in steps[place + 1 :] for change in later.changes}
    for change in steps.pop(place).changes:
        if change.key not in since and _read(run, notes, change.key) == change.after:
            _write(run, notes, change.key, change.before)
    notes["history"] = to_json(steps)


def without_history(notes: Notes) -> Notes:
    return {name: value for name, value in notes.items() if name != "history"}


def differences(run: Run, other: Notes) -> list[Change]:
    """The changes that would give `run` the marks, labels, options, name and note of `other`."""
    notes, keys = run.notes(), [NoteKey("run", "name"), NoteKey("run", "note")]
    for fit in sorted({int(fit) for each in (notes, other) for fit in each.get("fits", {})}):
        both = [_marks_in(each, fit) for each in (notes, other)]
        for part in ("excluded", "labels"):
            components = {int(each) for marks in both for each in marks.get(part, ())}
            keys += [NoteKey(part, str(each), fit) for each in sorted(components)]
        keys += [NoteKey("finish", name, fit) for name in to_json(OutputOptions())]
    return _changes(run, notes, {key: _read(run, other, key) for key in keys})


def describe_changes(changes: Sequence[Change]) -> list[str]:
    """Phrases such as "marking IC 3 and IC 5"."""
    phrases = []
    for verb, is_out in (("marking", True), ("unmarking", False)):
        own = [each for each in changes if each.key.part == "excluded" and each.after == is_out]
        if own:
            phrases.append(f"{verb} {listed([component_name(int(each.key.name)) for each in own])}")
    return phrases + [_describe(each) for each in changes if each.key.part != "excluded"]


def _describe(change: Change) -> str:
    name, value = change.key.name, change.after
    if change.key.part == "labels":
        component = component_name(int(name))
        return f'labelling {component} "{value}"' if value else f"clearing {component}'s label"
    if change.key.part == "run":
        return f'setting the {name} to "{value}"' if value else f"clearing the {name}"
    if name == "band":
        return f"exporting the band {'as fitted' if value is None else band_in_words(value)}"
    return f"turning {'on' if value else 'off'} {name.replace('_', ' ')}"
