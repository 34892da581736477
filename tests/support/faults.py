"""Kill the worker or its server at random moments, and check the store after each."""

import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import picard_core
from picard_lab.analysis.preparing import file_digest
from picard_lab.model.spec import FitSpec
from picard_lab.runs.engine import Engine
from picard_lab.store.run import Phase, process_identity
from picard_lab.store.store import Store
from tests.support.recordings import ROOT
from tests.support.runs import spec_and_problem

FITS = [FitSpec("picard"), FitSpec("lbfgs")]
LIMITS = {"max_iter": 12, "n_components": 6}


def serve(home):
    """Stands in for the web server: the real engine, creating runs and notes as fast as it can."""
    store, engine = Store(Path(home)), Engine()
    spec, problem = spec_and_problem(store, "race", FITS, **LIMITS)
    while True:
        run = engine.start(store, spec, problem)
        with run.editing_notes() as notes:
            notes["note"] = run.id
        while run.state().active:
            time.sleep(0.002)
        if run.state().phase is Phase.finished:
            print(engine.worker().pid, flush=True)


def _wait_for_end(pid):
    deadline = time.monotonic() + 20
    while process_identity(pid) is not None:
        assert time.monotonic() < deadline, "a worker outlived its server"
        time.sleep(0.01)


def _check(store, finished, expected):
    runs = {run.id: run for run in store.runs()}
    for run_id, digests in finished.items():
        assert {path: file_digest(path) for path in digests} == digests
        assert runs[run_id].state().phase is Phase.finished
    for run in (run for run in runs.values() if run.id not in finished):
        phase, records = run.state().phase, run.records()  # these raise if it is damaged
        assert run.notes().get("note", run.id) == run.id
        assert phase is not Phase.failed
        if phase is Phase.finished:
            assert [record.ended for record in records.values()] == [True, True]
            np.testing.assert_array_equal(records[0].result.unmixing, expected)
            finished[run.id] = {path: file_digest(path) for path in run.folder.glob("fits/*.npz")}


def fault_run(home, n_kills, seed=0):
    """Return the numbers of finished and of interrupted runs."""
    rng, store, finished = random.Random(seed), Store(home), {}
    expected = picard_core.fit(spec_and_problem(store)[1].matrix, **LIMITS).unmixing
    command = [sys.executable, "-m", "tests.support.faults", str(home)]
    for _ in range(n_kills // 2):
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as server:
            try:
                worker = int(server.stdout.readline())
                time.sleep(rng.uniform(0, 0.06))
                psutil.Process(worker).kill()
                while (replacement := int(server.stdout.readline())) == worker:
                    pass
                _check(store, finished, expected)
                time.sleep(rng.uniform(0, 0.06))
            finally:
                server.kill()
        _wait_for_end(replacement)
        _check(store, finished, expected)
        assert not any(run.state().active for run in store.runs()[:20])
    return len(finished), len(store.runs()) - len(finished)


if __name__ == "__main__":
    serve(sys.argv[1])
