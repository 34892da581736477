"""Computing many independent fits: sweeps, repeated races and stability runs all come here."""

import os
import shutil
from collections import Counter, deque
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress

from picard_core import Result, Status
from picard_lab.runs.executors import place_for
from picard_lab.runs.sweep import Sweep
from picard_lab.runs.task import Task
from picard_lab.store import files
from picard_lab.store.files import StoreError
from picard_lab.store.record import Record
from picard_lab.store.run import Run
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store

_MOST_ATTEMPTS = 3


def earlier_fits(store: Store, spec: RunSpec) -> dict[int, tuple[Run, int]]:
    """For each fit of `spec` that an earlier batch finished: that run, and its index there."""
    wanted: dict[object, list[int]] = {}
    for index, fit in enumerate(spec.fits):
        wanted.setdefault(fit.key, []).append(index)
    found: dict[int, tuple[Run, int]] = {}
    for run in store.readable_runs():
        theirs = run.spec
        # A race has the cores to itself, so its seconds do not mix with a batch's.
        if theirs.kind == "race" or (theirs.matrix, theirs.shared) != (spec.matrix, spec.shared):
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


def _was_lost(error: BaseException) -> bool:
    """Whether a fit's process or machine failed it, and not the fit itself."""
    from_dask = type(error).__module__.startswith("distributed")
    return from_dask or isinstance(error, BrokenExecutor | CancelledError)


def _due(run: Run) -> list[int]:
    """The fits that can start. In a sweep, that depends on the results so far."""
    if run.spec.kind == "sweep" and run.spec.layout:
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
    waiting = deque(_due(run))
    flying: dict[Future[Result], int] = {}
    attempts: Counter[int] = Counter()
    if not waiting:
        return
    with place_for(store, run, scheduler) as place:
        try:
            while (waiting or flying) and not should_stop():
                # One spare keeps the processes busy. More would hold up other people's batches.
                for _ in range(min(place.capacity() + 1 - len(flying), len(waiting))):
                    index = waiting.popleft()
                    flying[place.submit(_task(run, index))] = index
                    attempts[index] += 1
                yield False
                ended = [future for future in flying if future.done()]
                for future in ended:
                    index = flying.pop(future)
                    error = CancelledError() if future.cancelled() else future.exception()
                    if error is not None and _was_lost(error) and attempts[index] < _MOST_ATTEMPTS:
                        waiting.appendleft(index)
                    elif error is not None:
                        run.record_failure(index, str(error) or repr(error))
                    elif future.result().status is Status.stopped:
                        waiting.append(index)  # so that the batch ends as stopped, not as finished
                    else:
                        Record(future.result(), ended=True).write(run.fit_path(index))
                if ended and not waiting:
                    waiting.extend(index for index in _due(run) if index not in flying.values())
        finally:
            for future in flying:
                future.cancel()
