"""The worker's queue: owners take turns, in slices of time."""

import logging
import os
import time
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from picard_lab.runs.files import StoreError
from picard_lab.runs.race import compute_race
from picard_lab.runs.run import Phase, Run, State
from picard_lab.runs.store import Store

_SLICE_SECONDS = 0.1
_STOP_CHECK_SECONDS = 0.05


@dataclass(frozen=True)
class Request:
    store: str  # its folder, which also identifies the owner
    run: str


class Job:
    def __init__(self, request: Request) -> None:
        self.owner = request.store
        self.run = Run(Path(request.store) / "runs" / request.run)
        self.seconds = 0.0
        self.ended = False
        self._stopping, self._checked_at = False, 0.0
        self._work = self._compute()

    def should_stop(self) -> bool:
        if not self._stopping and time.monotonic() - self._checked_at > _STOP_CHECK_SECONDS:
            self._stopping, self._checked_at = self.run.stop_requested(), time.monotonic()
        return self._stopping

    def _compute(self) -> Generator[bool, None, None]:
        self.run.set_state(State(Phase.running), os.getpid())
        yield from compute_race(Store(Path(self.owner)), self.run, self.should_stop)

    def advance(self) -> None:
        """Compute for one slice."""
        start = time.monotonic()
        try:
            while next(self._work) and time.monotonic() - start < _SLICE_SECONDS:
                pass
        except StopIteration:
            self._end(State(Phase.stopped if self._stopping else Phase.finished))
        except (ValueError, StoreError) as error:
            self._end(State(Phase.failed, str(error)))
        except Exception as error:  # one run's fault must not end the others
            logging.getLogger(__name__).exception("Run %s failed", self.run.id)
            self._end(State(Phase.failed, f"The computation failed: {error!r}."))
        self.seconds += time.monotonic() - start

    def _end(self, state: State) -> None:
        self.ended = True
        with suppress(StoreError):
            self.run.set_state(state)


class JobQueue:
    def __init__(self) -> None:
        self._jobs: list[Job] = []

    def __len__(self) -> int:
        return len(self._jobs)

    def add(self, request: Request) -> None:
        self._jobs.append(Job(request))

    def take_turn(self) -> bool:
        """Advance the job that has had the least time. False if there is none."""
        if not self._jobs:
            return False
        min(self._jobs, key=lambda job: job.seconds).advance()
        self._jobs = [job for job in self._jobs if not job.ended]
        return True
