"""The process that computes. It reads requests from standard input, and ends when that closes."""

import json
import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module

import psutil

from picard_core.kernels import warm_up
from picard_lab.runs.jobs import JobQueue, Request


def _listen(inbox: queue.SimpleQueue[Request]) -> None:
    try:
        for line in sys.stdin.buffer:
            inbox.put(Request(**json.loads(line)))
    finally:
        # The server is gone, however it died. Writes are atomic, so stopping short is safe.
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                child.terminate()
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the server's to handle
    inbox: queue.SimpleQueue[Request] = queue.SimpleQueue()
    # Before the listener: on Windows, a blocked read of standard input can hold up imports.
    warm_up()
    for name in ("scipy.optimize", "scipy.sparse.linalg"):  # or the first race would wait for them
        import_module(name)
    threading.Thread(target=_listen, args=(inbox,), daemon=True).start()
    jobs = JobQueue()
    while True:
        busy = jobs.take_turn()
        with suppress(queue.Empty):
            jobs.add(inbox.get(block=not busy, timeout=0.01 if jobs else None))
            while True:
                jobs.add(inbox.get_nowait())


if __name__ == "__main__":
    main()
