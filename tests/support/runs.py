"""Runs without a server."""

import io
import os
import time

from picard_lab.model.spec import DataRef, FitOptions, FitSpec
from picard_lab.runs.jobs import JobQueue, JobRequest
from picard_lab.store.archive import export_run
from picard_lab.store.data import problem_of
from picard_lab.store.spec import RunSpec

SMALL = DataRef("builtin", "experiment-b")


def spec_and_problem(store, kind="race", fits=None, data=SMALL, layout=None, **shared):
    problem = problem_of(store, data)
    spec = RunSpec.of(
        kind, data, problem, fits or [FitSpec("picard")], FitOptions(**shared), layout
    )
    return spec, problem


def enqueue(queue, store, *spec, terms=None, **more):
    run = store.create_run(*spec_and_problem(store, *spec, **more), os.getpid())
    queue.add(JobRequest(str(store.root), run.id, **terms or {}))
    return run


def work(queue, until=lambda: False):
    deadline = time.monotonic() + 120
    while queue and not until():
        assert time.monotonic() < deadline
        if not queue.take_turn():
            time.sleep(0.005)


def computed(store, *spec, **more):
    """Through the worker's own queue, but in this process."""
    queue = JobQueue()
    run = enqueue(queue, store, *spec, **more)
    work(queue)
    return run


def zip_of(store, run, with_data):
    export_run(store, run, with_data, stream := io.BytesIO())
    return stream.getvalue()
