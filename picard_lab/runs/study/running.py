"""Handing a study's recordings to the pool or a cluster, as many at once as memory allows."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import psutil

from data_loaders.files.folders import size_of
from data_loaders.files.names import ending
from picard_core.kernels.threads import thread_count
from picard_errors import ExplainedError, explain
from picard_lab.runs.engine import child_environment
from picard_lab.runs.executors import connect, local_pool, threads_of
from picard_lab.runs.flight import Flight, was_lost
from picard_lab.runs.study.joining import groups_of
from picard_lab.runs.study.recording import process
from picard_lab.runs.study.summary import Row, write_summary
from picard_lab.store.run import Phase, State
from picard_lab.store.study import Member, Study

_PROCESS_BYTES = 600 * 2**20  # Python, with the libraries and a model
_COPIES = 4  # of a recording in float64, at the peak
_SUMMARY_SECONDS = 5
_HANDOVER_SECONDS = 10  # the page that starts a study's process still holds the lock
_LOST = (
    "Its process ended abruptly, even with no other recording beside it, most likely for want of "
    "memory. Resample the recordings, or use a larger computer."
)


@dataclass(frozen=True)
class _Place:
    submit: Callable[..., Any]
    capacity: Callable[[], int]
    memory: float  # bytes


def memory_needed(members: list[Member]) -> int:
    """A cautious guess from the files' sizes: two bytes a value, or one if they are compressed."""
    n_values = 0
    for path in (Path(name) for member in members for name in member.files):
        with suppress(OSError):
            size = size_of(path) if path.is_dir() else path.stat().st_size
            n_values += size if ending(path).endswith((".gz", ".zip")) else size // 2
    return _PROCESS_BYTES + 8 * _COPIES * n_values


def has_room(needs: list[int], memory: float, index: int, flying: Collection[int]) -> bool:
    """One always starts: its reader then knows better whether it fits."""
    return not flying or needs[index] + sum(needs[other] for other in flying) <= memory


@contextmanager
def _place(scheduler: str | None) -> Iterator[_Place]:
    if scheduler is None:
        try:
            yield _Place(
                lambda *task: local_pool().submit(*task),
                thread_count,
                psutil.virtual_memory().available,
            )
        finally:  # every write is atomic, so nothing need be waited for
            local_pool().shutdown(kill_workers=True)
        return
    with connect(scheduler) as client:
        limits = client.run(lambda dask_worker: dask_worker.memory_manager.memory_limit).values()

        def capacity() -> int:  # one a worker, since each has a limit of its own
            return min(threads_of(client), len(client.nthreads()))

        memory = sum(limit or float("inf") for limit in limits)
        yield _Place(client.get_executor(pure=False).submit, capacity, memory)


def run_study(
    study: Study, scheduler: str | None = None, ended: Callable[[Member], object] = lambda _: None
) -> list[Row]:
    """Do whatever is not done, failed recordings included, and return the summary."""
    with study.locked(_HANDOVER_SECONDS):
        ending_state = State(Phase.stopped)
        try:
            (study.own / "stop").unlink(missing_ok=True)
            study.progress.set_state(State(Phase.running), os.getpid())
            study.clear_leftovers()
            study.record_old_derivatives()
            _compute(study, scheduler, ended)
            _remove_discarded(study)
            if not study.progress.stop_requested():
                ending_state = State(Phase.finished)
        except Exception as error:
            ending_state = State(Phase.failed, explain(error))
            raise
        finally:
            try:
                rows = write_summary(study)
            finally:
                study.progress.set_state(ending_state)
    return rows


def _compute(study: Study, scheduler: str | None, ended: Callable[[Member], object]) -> None:
    to_do = {each.key: each for each in study.plan.members if study.status(each) != "done"}
    if not to_do:
        return
    study.amend_outcomes(to_do.values(), error="")
    groups = [own for own in groups_of(study.plan.members) if any(m.key in to_do for m in own)]
    _try_summary(study)  # after a kill, the last one must not look current
    needs, summarised_at = list(map(memory_needed, groups)), -float(_SUMMARY_SECONDS)
    with _place(scheduler) as place, Flight(range(len(groups))) as flight:

        def may_start(index: int, flying: Collection[int]) -> bool:
            # A process that dies takes the others with it. Alone, only the culprit dies again.
            if flying and any(
                flight.attempts[each] > (each in flying) for each in [index, *flying]
            ):
                return False
            return has_room(needs, place.memory, index, flying)

        def submit(index: int) -> Any:
            return place.submit(process, study.out, groups[index])

        while flight and not study.progress.stop_requested():
            flight.launch(submit, place.capacity(), may_start)
            time.sleep(0.1)
            for index, _, error in flight.landed():
                if error is not None:
                    reason = _LOST if was_lost(error) else _reason(error)
                    study.amend_outcomes(groups[index], error=reason)
                for member in (each for each in groups[index] if each.key in to_do):
                    ended(member)
                if time.monotonic() - summarised_at > _SUMMARY_SECONDS:
                    _try_summary(study)
                    summarised_at = time.monotonic()


def _reason(error: BaseException) -> str:
    return explain(error) if isinstance(error, Exception) else repr(error)


def _try_summary(study: Study) -> None:
    with suppress(ExplainedError):  # open in a spreadsheet: the last write says so
        write_summary(study)


def _remove_discarded(study: Study) -> None:
    """The derivatives of another folder's study go once this one has a result. Its fits stay."""
    discarded = [each for each in study.plan.absent if each.is_discarded]
    if not any(study.outcome(each).files for each in discarded):
        return
    current = {each.prefix.casefold(): study.outcome(each).files for each in study.plan.members}
    for member in discarded if any(current.values()) else ():
        outcome, taken = study.outcome(member), current.get(member.prefix.casefold())
        if outcome.files:
            stale = [name for name in outcome.files if name not in (taken or ())]
            study.remove_derivatives([] if taken else [member.prefix], stale)
            study.set_outcome(member, replace(outcome, files=[], written="", row={}))


def start_in_background(study: Study, scheduler: str | None) -> None:
    """For the dashboard, under the study's lock. The process ends with the dashboard."""
    command = [sys.executable, "-P", "-m", "picard_lab.runs.study", str(study.out)]
    child = subprocess.Popen(
        [*command, str(os.getpid()), *filter(None, [scheduler])],
        stdin=subprocess.DEVNULL,
        env=child_environment(),
    )
    study.progress.set_state(State(Phase.queued), child.pid)
    threading.Thread(target=child.wait, daemon=True).start()
