"""The server's side of the worker: start it, replace it if it dies, and hand it runs."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from data_loaders import Problem
from picard_lab.runs.jobs import JobRequest
from picard_lab.store.run import Run
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store

# The worker exits abruptly by design. loky then frees its semaphores, and need not say so.
_QUIET = {"PYTHONWARNINGS": "ignore:resource_tracker:UserWarning"}


def child_environment() -> dict[str, str]:
    """In a clone the packages are not installed, and a child must find these ones."""
    search = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    return os.environ | _QUIET | {"PYTHONPATH": os.pathsep.join(filter(None, search))}


class Engine:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None

    def worker(self) -> subprocess.Popen[bytes]:
        """The living worker, started if need be."""
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "picard_lab.runs.worker"],
                    stdin=subprocess.PIPE,
                    bufsize=0,
                    env=child_environment(),
                )
                threading.Thread(target=self._watch, args=(self._process,), daemon=True).start()
            return self._process

    def _watch(self, process: subprocess.Popen[bytes]) -> None:
        process.wait()
        time.sleep(1)  # a worker that cannot start must not spin
        with self._lock:
            if process.stdin is not None:
                process.stdin.close()
            if self._process is process:
                self.worker()

    def start(self, store: Store, spec: RunSpec, problem: Problem, **terms: Any) -> Run:
        """`terms` are the further fields of a `JobRequest`."""
        worker = self.worker()
        run = store.create_run(spec, problem, worker.pid)
        line = json.dumps(asdict(JobRequest(str(store.root), run.id, **terms))).encode() + b"\n"
        assert worker.stdin is not None
        with self._lock, suppress(OSError, ValueError):  # it just died: the run reads interrupted
            worker.stdin.write(line)
        return run

    def close(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None and process.stdin is not None:
            process.stdin.close()
            try:
                process.wait(timeout=2)
            except subprocess.TimeoutExpired:  # still compiling
                process.kill()
                process.wait()


ENGINE = Engine()
