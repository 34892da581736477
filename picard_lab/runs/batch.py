"""Computing many independent fits: sweeps, repeated races and stability runs all come here."""

import os
import shutil
from collections.abc import Callable, Generator
from contextlib import suppress

from picard_core import Status
from picard_lab.runs.executors import place_for
from picard_lab.runs.flight import Flight
from picard_lab.runs.sweep import Sweep
from picard_lab.runs.task import Task
from picard_lab.store import files
from picard_lab.store.files import StoreError
from picard_lab.store.record import Record
from picard_lab.store.run import Run
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store


def earlier_fits(store: Store, spec: RunSpec) -> dict[int, tuple[Run, int]]:
    """For each fit of `spec` that an earlier batch finished: that run, and its index there."""
    wanted: dict[object, list[int]] = {}
    for index, fit in enumerate(spec.fits):
        wanted.setdefault(fit.key, []).append(index)
    found: dict[int, tuple[Run, int]] = {}
    for run in store.readable_runs():
        theirs = run.spec
        # A race has the cores to itself, so its seconds do not mix with a batch's.
        if theirs.kind == "race" or (theirs.matrix, theirs.fit_options) != (
            spec.matrix,
            spec.fit_options,
        ):
            continue
        for position, fit in enumerate(theirs.fits):
            with suppress(StoreError):
                if fit.key in wanted and run.record(position) is not None:
                    found |= dict.fromkeys(wanted.pop(fit.key), (run, position))
    return found


def copy_fit(source: Run, position: int, run: Run, index: int) -> None:
    with files.explained(run.folder):
        try:
            os.link(source.fit_path(position), run.fit_path(index))  # ended fits never change
        except OSError:
            with (
                source.fit_path(position).open("rb") as old,
                files.replacing(run.fit_path(index)) as new,
            ):
                shutil.copyfileobj(old, new)


def take_over_earlier_fits(store: Store, run: Run) -> None:
    for index, (source, position) in earlier_fits(store, run.spec).items():
        with suppress(StoreError):  # deleted meanwhile: it is computed again
            if not run.fit_path(index).exists():
                copy_fit(source, position, run, index)


def _due(run: Run) -> list[int]:
    """The fits that can start. In a sweep, that depends on the results so far."""
    if run.spec.layout.grid:
        return Sweep.of(run).due
    failures = run.failures()
    everything = range(len(run.spec.fits))
    return [i for i in everything if i not in failures and not run.fit_path(i).exists()]


def _task(run: Run, index: int) -> Task:
    """If the search before it failed, the fit tries that itself, and reports why."""
    search = run.spec.fits[index].search
    record = run.record(run.spec.fits.index(search)) if search in run.spec.fits else None
    return Task.of(run.spec, index, record.result.unmixing if record else None)


def compute_batch(
    store: Store, run: Run, should_stop: Callable[[], bool], scheduler: str | None = None
) -> Generator[bool, None, None]:
    """Yield False while fits compute elsewhere, so that the caller can turn to something else."""
    if not (due := _due(run)):
        return
    with place_for(store, run, scheduler) as place, Flight(due) as flight:
        while flight and not should_stop():
            # One spare keeps the processes busy. More would hold up other people's batches.
            flight.launch(lambda index: place.submit(_task(run, index)), place.capacity() + 1)
            yield False
            landed = list(flight.landed())
            for index, result, error in landed:
                if error is not None:
                    run.record_failure(index, str(error) or repr(error))
                elif result.status is Status.stopped:
                    flight.waiting.append(index)  # so that the batch ends as stopped
                else:
                    Record(result, ended=True).write(run.fit_path(index))
            if landed and not flight.waiting:
                flight.waiting.extend(i for i in _due(run) if i not in flight.flying.values())
