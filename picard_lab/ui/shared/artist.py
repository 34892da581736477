"""Drawing frames in the background, so that pages come first however many are asked for."""

import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import psutil

from picard_core.kernels.threads import ONE_THREAD
from picard_lab.runs.task import end_with

T = TypeVar("T")
_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)


def _start_helper(parent: int, modules: Sequence[str]) -> None:
    end_with(parent)
    with suppress(psutil.Error):
        psutil.Process().nice(_LOW_PRIORITY)
    for name in modules:
        import_module(name)


class Artist:
    """One thread. The next job is of the reel that has cost least for each who waits for it."""

    def __init__(self) -> None:
        self._thread, self._lock = ThreadPoolExecutor(1, "frames"), threading.Lock()
        self._jobs: list[tuple[Hashable, Callable[[], bytes], Future[bytes]]] = []
        self._seconds: WeakKeyDictionary[Hashable, float] = WeakKeyDictionary()
        self._helper: Any = None

    def submit(self, reel: Hashable, work: Callable[[], bytes]) -> Future[bytes]:
        future: Future[bytes] = Future()
        with self._lock:
            self._jobs.append((reel, work, future))
        self._thread.submit(self._do_next)
        return future

    def _do_next(self) -> None:
        with self._lock:
            waiting = Counter(reel for reel, _, _ in self._jobs)
            job = min(self._jobs, key=lambda job: self._seconds.get(job[0], 0) / waiting[job[0]])
            self._jobs.remove(job)
        (reel, work, future), start = job, time.perf_counter()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)
        self._seconds[reel] = self._seconds.get(reel, 0) + time.perf_counter() - start

    def hire_helper(self, modules: Sequence[str]) -> None:
        """For a class: a process of low priority, where fits do not hold the pages' interpreter."""
        from loky import ProcessPoolExecutor

        self._helper = ProcessPoolExecutor(
            1, initializer=_start_helper, initargs=(os.getpid(), modules), env=ONE_THREAD
        )
        self._helper.submit(int)  # which starts it

    def delegate(self, work: Callable[[], T]) -> T:
        """To the helper, while there is one."""
        if self._helper is not None:
            with suppress(BrokenExecutor):
                return self._helper.submit(work).result()
        return work()

    def close(self) -> None:
        if helper := self._helper:
            self._helper = None
            helper.shutdown(kill_workers=True)


ARTIST = Artist()
