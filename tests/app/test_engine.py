"""Runs through the real worker process, as the server starts it."""

import time

import numpy as np
import psutil
import pytest

import picard_core
from picard_lab.model.spec import FitSpec
from picard_lab.runs.engine import Engine
from picard_lab.store.run import Phase, State
from tests.support.runs import spec_and_problem


@pytest.fixture(scope="module")
def engine():
    engine = Engine()
    yield engine
    processes = psutil.Process(engine.worker().pid).children()
    engine.close()
    assert psutil.wait_procs(processes, timeout=30)[1] == []


@pytest.mark.parametrize("kind", ["race", "sweep"])
def test_the_worker_gives_the_cores_results(engine, store, kind):
    fits = [FitSpec("picard", {"m": m}) for m in (1, 3, 7)]
    spec, problem = spec_and_problem(store, kind, fits, max_iter=8)
    run, deadline = engine.start(store, spec, problem), time.monotonic() + 600
    while run.state().active:
        assert time.monotonic() < deadline
        run.records()  # as a page does, while they are being replaced
        time.sleep(0.05)
    assert run.state() == State(Phase.finished)
    for index, fit in enumerate(fits):
        expected = picard_core.fit(problem.matrix, max_iter=8, **fit.settings)
        np.testing.assert_allclose(run.record(index).result.unmixing, expected.unmixing, atol=1e-6)
