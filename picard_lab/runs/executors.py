"""Where a batch's fits run: local processes, or a Dask cluster. Both give standard futures."""

import os
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from picard_core import Result
from picard_core.kernels.threads import ONE_THREAD, thread_count
from picard_errors import UserError
from picard_lab.runs.task import Task, run_task, start_pool_process
from picard_lab.store.run import Run
from picard_lab.store.store import Store

_CONNECT_SECONDS = 4
_IDLE_SECONDS = 300


class Place(Protocol):
    def capacity(self) -> int:
        """How many fits can run at once."""
        ...

    def submit(self, task: Task) -> Future[Result]: ...


def local_pool() -> Any:
    """It is replaced once it has lost a process."""
    from loky import get_reusable_executor

    return get_reusable_executor(
        thread_count(),
        timeout=_IDLE_SECONDS,
        initializer=start_pool_process,
        initargs=(os.getpid(),),
        env=ONE_THREAD,
    )


def threads_of(client: Any) -> int:
    try:
        threads = sum(client.nthreads().values())
    except Exception as error:  # Dask has several types for a lost connection
        raise UserError(
            "The Dask scheduler stopped answering. Start it and run this again: finished "
            "fits are kept."
        ) from error
    if threads == 0:
        raise UserError(
            "The Dask scheduler has no workers. Start some with `dask worker`, and run this again: "
            "finished fits are kept."
        )
    return int(threads)


class LocalPool:
    """One process for each core, shared by all batches."""

    def __init__(self, store: Store, run: Run) -> None:
        store.matrix(run.spec.matrix)  # a missing one is reported once, and not by every fit
        self._arguments = (store.matrix_path(run.spec.matrix), run.folder / "stop")

    def capacity(self) -> int:
        return thread_count()

    def submit(self, task: Task) -> Future[Result]:
        return local_pool().submit(run_task, task, *self._arguments)


class DaskCluster:
    def __init__(self, client: Any, store: Store, run: Run) -> None:
        self._client, self._matrix = client, np.asarray(store.matrix(run.spec.matrix))
        self._executor = client.get_executor(pure=False)
        self._sent: Any = None

    def capacity(self) -> int:
        return threads_of(self._client)

    def submit(self, task: Task) -> Future[Result]:
        if self._sent is None or self._sent.status not in ("pending", "finished"):
            self._sent = self._client.scatter(self._matrix, broadcast=True, hash=False)
        return self._executor.submit(run_task, task, self._sent, None)


def connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise UserError(
            '--scheduler needs Dask. Install it from the clone with: pip install ".[cluster]"'
        ) from error
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {scheduler}. Check the address and that `dask "
            "scheduler` is running, or leave --scheduler out to use this computer."
        ) from error


@contextmanager
def place_for(store: Store, run: Run, scheduler: str | None) -> Iterator[Place]:
    if scheduler is None:
        yield LocalPool(store, run)
    else:
        with connect(scheduler) as client:
            yield DaskCluster(client, store, run)
