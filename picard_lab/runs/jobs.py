"""The worker's queue. Owners take turns in slices of time, so a new race starts at once."""

import os
import time
from collections import defaultdict
from collections.abc import Generator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from cachetools import LRUCache

from picard_errors import explain
from picard_lab.model.spec import digest_of
from picard_lab.runs.batch import compute_batch, copy_fit, take_over_earlier_fits
from picard_lab.runs.race import compute_race
from picard_lab.runs.task import now_and_then
from picard_lab.store.files import StoreError
from picard_lab.store.run import Phase, Run, State
from picard_lab.store.store import Store

_SLICE_SECONDS = 0.1
# Races under way hold their data in memory. Beyond this many bytes of matrices, the next waits.
_ROOM_BYTES = 400 * 2**20
_MOST_RACES = 32
_BATCH_PAUSE_SECONDS = 5


@dataclass(frozen=True)
class JobRequest:
    store: str  # its folder, which also identifies the owner
    run: str
    scheduler: str | None = None
    allowance: float | None = None  # seconds of computing, after which the run is stopped
    replayable: bool = False  # its data are common to all, so an identical race may stand in
    replaces: str = ""  # a run to delete, once its finished fits have been taken over


class Job:
    def __init__(self, request: JobRequest) -> None:
        self.request, self.owner = request, request.store
        self.store = Store(Path(request.store))
        self.run = Run(self.store.root / "runs" / request.run)
        spec = self.run.spec
        self.is_race = spec.kind == "race"
        self.size = self.store.matrix(spec.matrix).nbytes
        contents = [spec.matrix, asdict(spec.fit_options), [asdict(fit) for fit in spec.fits]]
        self.twin_key = digest_of(contents) if request.replayable and self.is_race else None
        self.seconds, self.place = 0.0, 0
        self.ending: State | None = None
        self._started_at: float | None = None
        self.should_stop = now_and_then(lambda: self._is_overdue() or self.run.stop_requested())
        self._was_cut_short = False
        self._work = self._compute()

    @property
    def started(self) -> bool:
        return self._started_at is not None

    def _is_overdue(self) -> bool:
        if self.request.allowance is None or self._started_at is None:
            return False
        spent = self.seconds if self.is_race else time.monotonic() - self._started_at
        return spent > self.request.allowance

    def _interrupts(self) -> bool:
        self._was_cut_short = self.should_stop()
        return self._was_cut_short

    def _compute(self) -> Generator[bool, None, None]:
        self._started_at = time.monotonic()
        self.run.set_state(State(Phase.running), os.getpid())
        if self.is_race:
            yield from compute_race(self.store, self.run, self._interrupts)
        else:
            take_over_earlier_fits(self.store, self.run)
            if replaced := self.store.run(self.request.replaces):
                self.store.delete(replaced)
            yield from compute_batch(self.store, self.run, self._interrupts, self.request.scheduler)

    def advance(self) -> None:
        """Compute for one slice, or until there is nothing to do but wait."""
        start = time.monotonic()
        try:
            while next(self._work) and time.monotonic() - start < _SLICE_SECONDS:
                pass
        except StopIteration:
            limit = f"It reached the limit of {self.request.allowance} s of computing for one run."
            stopped = State(Phase.stopped, limit if self._is_overdue() else "")
            self.ending = stopped if self._was_cut_short else State(Phase.finished)
        except Exception as error:  # one run's fault must not end the others
            self.ending = State(Phase.failed, explain(error))
        self.seconds += time.monotonic() - start

    def replay(self, twin: Run) -> None:
        for index in range(len(self.run.spec.fits)):
            copy_fit(twin, index, self.run, index)
        self.ending = State(Phase.finished, replayed=True)


class JobQueue:
    def __init__(self) -> None:
        self._jobs: list[Job] = []
        self._batches_seen_at = 0.0
        self._unrecorded: dict[Run, State] = {}
        self._finished: LRUCache[str, Run] = LRUCache(1000)

    def __len__(self) -> int:
        return len(self._jobs) + len(self._unrecorded)

    def add(self, request: JobRequest) -> None:
        try:
            self._jobs.append(Job(request))
        except StoreError as error:
            run = Run(Path(request.store) / "runs" / request.run)
            self._unrecorded[run] = State(Phase.failed, str(error))

    def take_turn(self) -> bool:
        """Look in on every batch, and give one race a slice. False if no race needs one."""
        races = self._admitted_races()
        # A batch that is not looked at starts no new fit, which leaves the cores to the races.
        is_due = not races or time.monotonic() - self._batches_seen_at > _BATCH_PAUSE_SECONDS
        for job in self._jobs:
            if not job.is_race and (is_due or not job.started or job.should_stop()):
                job.advance()
                self._batches_seen_at = time.monotonic()
        if races:
            used: defaultdict[str, float] = defaultdict(float)
            for job in races:
                used[job.owner] += job.seconds
            # A race that must stop goes first, so that Stop is quick however long the queue.
            min(
                races, key=lambda job: (not job.should_stop(), used[job.owner], job.seconds)
            ).advance()
        self._retire()
        return bool(races)

    def _admitted_races(self) -> list[Job]:
        races = [job for job in self._jobs if job.is_race]
        admitted = [job for job in races if job.started]
        owners = {job.owner for job in admitted}
        place, is_full = 0, False
        for job in sorted((j for j in races if not j.started), key=lambda j: j.owner in owners):
            with suppress(StoreError):  # the twin was deleted: compute it after all
                if job.twin_key and job.twin_key in self._finished:
                    twin = self._finished.pop(job.twin_key)
                    job.replay(twin)
                    self._finished[job.twin_key] = twin
                    continue
            needed = job.size + sum(other.size for other in admitted)
            is_full = (
                is_full or len(admitted) >= _MOST_RACES or (bool(admitted) and needed > _ROOM_BYTES)
            )
            awaits_twin = job.twin_key and any(job.twin_key == each.twin_key for each in admitted)
            if job.should_stop():
                job.ending = State(Phase.stopped)
            elif not (is_full or awaits_twin):
                admitted.append(job)
            elif job.place != (place := place + 1):
                job.place = place
                why = (
                    "An identical race is being computed, and will be replayed."
                    if awaits_twin
                    else ""
                )
                with suppress(StoreError):
                    job.run.set_state(State(Phase.queued, why, place), os.getpid())
        return admitted

    def _retire(self) -> None:
        for job in self._jobs:
            if job.ending is not None:
                self._unrecorded[job.run] = job.ending
                if job.twin_key and job.ending == State(Phase.finished):
                    self._finished[job.twin_key] = job.run
        self._jobs = [job for job in self._jobs if job.ending is None]
        for run, state in list(self._unrecorded.items()):
            with suppress(StoreError):  # tried again until the disk takes it
                if run.folder.exists():
                    run.set_state(state)
                del self._unrecorded[run]
