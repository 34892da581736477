"""The Problem that a stored fit saw, whatever today's readers make of its files."""

import json
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from cachetools import cached

from data_loaders import DataError, Problem
from picard_core.arrays import Array
from picard_lab.analysis.preparing import load, prepare, problem_cache
from picard_lab.kinds import kind_of
from picard_lab.model.spec import DataRef
from picard_lab.store.data import paths_of, problem_of, problem_to_fit
from picard_lab.store.files import DAMAGE, StoreError, read_patiently
from picard_lab.store.migration import Fitted, recovered
from picard_lab.store.migration.changes import changes
from picard_lab.store.run import Run
from picard_lab.store.serialization.serializer import cautioned
from picard_lab.store.snapshot import Snapshot, snapshot_of
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store


def data_of_fit(run: Run, index: int) -> DataRef:
    seed = run.spec.fits[index].data_seed
    return run.spec.data if seed is None else replace(run.spec.data, seed=seed)


def problem_of_fit(store: Store, run: Run, index: int = 0) -> Problem:
    """Its `cautions` say where today's reading differs."""
    spec, data = run.spec, data_of_fit(run, index)
    if data != spec.data or not store.matrix_path(spec.matrix).exists():
        return _made_again(store, run, index)
    try:
        paths = paths_of(store, data)
    except DataError as error:
        if not _has_snapshot(store, spec):
            raise
        return _stored(store, spec, str(error))
    with suppress(ValueError):
        if spec.problem and spec.problem == snapshot_of(problem_to_fit(store, data)).digest:
            return prepare(data, paths)  # as is usual, so the samples are held once
    return _stored(store, spec, paths)


def true_mixing_of(store: Store, run: Run) -> Array | None:
    """From what the run kept, if it can be, so that its curves need not wait for its files."""
    spec = run.spec
    if spec.problem and store.matrix_path(spec.matrix).exists():
        with suppress(*DAMAGE):
            snapshot = read_patiently(store.snapshot_path(spec.problem), Snapshot.read)
            mixing: Array | None = snapshot.field("true_mixing")
            return mixing
    return problem_of_fit(store, run).true_mixing


def _has_snapshot(store: Store, spec: RunSpec) -> bool:
    return spec.problem is not None and store.snapshot_path(spec.problem).exists()


@cached(
    problem_cache(),
    key=lambda store, spec, paths: (
        store.root,
        spec.data.key,
        spec.matrix,
        spec.problem,
        str(paths),
    ),
    condition=threading.Condition(),
)
def _stored(store: Store, spec: RunSpec, paths: list[Path] | str) -> Problem:
    """`paths` are the files, or why they cannot be had."""
    if isinstance(paths, str):
        told = f"This run is shown from what it kept. {paths}"
        return _restored(store, spec, None, [told])
    today, refusal = None, ""
    try:
        today = prepare(spec.data, paths)
    except ValueError as error:
        refusal = f"It cannot be prepared that way today. {error}"
    if today and spec.layout.origin and kind_of(today.kind).ica_files:
        return _restored(store, spec, today, [])  # its matrix came with the ICA, and from no reader
    if _has_snapshot(store, spec):
        problem = _restored(store, spec, _as_resolved(spec, paths, today) or today, [])
    else:
        fitted = Fitted(spec.data_label, spec.data_kind, _matrix(store, spec), spec.data.options)
        problem = recovered(
            fitted, today, paths, lambda kind: load(replace(spec.data, kind=kind), paths)
        )
    if found := [refusal] if today is None else changes(problem, today):
        how = "misread" if spec.problem is None and spec.data.files else "read"
        opening = (
            f"An earlier version of Picard Lab {how} {spec.data_label}"
            f"{' differently' * (how == 'read')}, and these are its components."
        )
        return _headed(problem, [opening, *found])
    return problem


def _matrix(store: Store, spec: RunSpec) -> Array:
    return np.array(store.matrix(spec.matrix))  # Windows cannot delete a file that is mapped


def _headed(problem: Problem, sentences: list[str]) -> Problem:
    return replace(cautioned(problem, *sentences), cautions=[*sentences, *problem.cautions])


def _restored(store: Store, spec: RunSpec, today: Problem | None, told: list[str]) -> Problem:
    try:
        snapshot = read_patiently(store.snapshot_path(spec.problem or ""), Snapshot.read)
        return _headed(snapshot.problem(_matrix(store, spec), today), told)
    except DAMAGE as error:
        raise StoreError(
            "What this run kept of its data is damaged. Its curves stand: run it again from the "
            "Runs page to see components."
        ) from error


def _as_resolved(spec: RunSpec, paths: list[Path], today: Problem | None) -> Problem | None:
    """Today's reading, with the run's own choices in place of today's guesses."""
    kind = spec.data.kind if today and today.kind == spec.data_kind else spec.data_kind
    if (
        today is None
        or spec.resolved != json.loads(json.dumps(today.resolved))
        or kind != spec.data.kind
    ):
        with suppress(ValueError):
            return prepare(replace(spec.data, options=spec.resolved or {}, kind=kind), paths)
    return None


def _made_again(store: Store, run: Run, index: int) -> Problem:
    """For a fit whose matrix is not here: another draw of a built-in, or a ZIP without data."""
    spec, data, result = run.spec, data_of_fit(run, index), run.decomposition(index)
    problem = problem_of(store, data)
    if data == spec.data and spec.resolved:
        problem = _as_resolved(spec, paths_of(store, data), problem) or problem
    if result is None:
        return problem
    mean, spectrum = result.mean, problem.spectrum
    is_resampled = spec.fits[index].resample_seed is not None
    if mean.shape != spectrum.mean.shape or (
        not is_resampled and np.any(np.abs(mean - spectrum.mean) > 1e-6 * spectrum.scale)
    ):
        raise DataError(
            f"This fit's prepared data were not kept, and {spec.data_label} gives others today. "
            "Its curves stand; run it again to see components."
        )
    return problem
