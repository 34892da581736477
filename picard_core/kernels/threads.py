"""Threads over chunks of samples, with BLAS held to one thread so that the two do not compete."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before the controller lists them)
from loky import cpu_count
from threadpoolctl import ThreadpoolController

# The environment of a pool's process. The last is for Apple's Accelerate, which threadpoolctl
# cannot reach.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_lock = threading.Lock()
_holders = 0
_limit = ExitStack()


def thread_count() -> int:
    """The cores that this process may use. Pools of processes lower it with OMP_NUM_THREADS."""
    # loky knows of affinity, a container's quota, and the 61 processes that Windows can wait for.
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(asked) if asked.isdigit() else cpu_count())


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    # Keyed by process: a forked child inherits the pool, but not its threads.
    return ThreadPoolExecutor(thread_name_prefix="picard-kernel")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is process-wide, so the last of several concurrent fits lifts it."""
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()


def for_each_chunk(work: Callable[[int, int], None], n_chunks: int, n_threads: int) -> None:
    """Call `work(chunk, thread)` for each chunk. A thread that falls behind takes fewer."""
    remaining = iter(range(n_chunks))

    def drain(thread: int) -> None:
        for chunk in remaining:
            work(chunk, thread)

    helpers = [_pool(os.getpid()).submit(drain, thread) for thread in range(1, n_threads)]
    try:
        drain(0)
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
