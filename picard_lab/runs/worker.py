"""The process that computes. It reads requests from a pipe, and ends when that closes."""

import json
import os
import queue
import signal
import threading
from contextlib import suppress
from importlib import import_module
from typing import BinaryIO

import psutil

from picard_core.kernels import warm_up
from picard_lab.runs.jobs import JobQueue, JobRequest


def take_requests_pipe() -> BinaryIO:
    """Move the pipe off standard input, to where no child inherits it.

    On Windows, a process or library that starts up looks at standard input, and hangs there for
    as long as another thread waits to read it (CPython's issues 78961 and 132276).
    """
    requests = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return requests


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[JobRequest]) -> None:
    try:
        for line in requests:
            inbox.put(JobRequest(**json.loads(line)))
    finally:
        # The server is gone, however it died. Writes are atomic, so stopping short is safe.
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                child.terminate()
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the server's to handle
    inbox: queue.SimpleQueue[JobRequest] = queue.SimpleQueue()
    requests = take_requests_pipe()
    warm_up()
    for name in ("scipy.optimize", "scipy.sparse.linalg"):  # or the first race would wait for them
        import_module(name)
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    jobs = JobQueue()
    while True:
        busy = jobs.take_turn()
        with suppress(queue.Empty):
            jobs.add(inbox.get(block=not busy, timeout=0.01 if jobs else None))
            while True:
                jobs.add(inbox.get_nowait())


if __name__ == "__main__":
    main()
