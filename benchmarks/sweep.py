"""A 6 x 6 sweep on real EEG, from a cold worker, beside default fits of python-picard."""

import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

from benchmarks.measuring import header, recording, row, timed
from picard_lab.model.spec import DataRef, Shared
from picard_lab.runs.engine import Engine
from picard_lab.runs.plans import Grid, axis_values, settings_of
from picard_lab.runs.sweep import Sweep
from picard_lab.store.spec import RunSpec
from picard_lab.store.store import Store
from tests.support.browser import wait_until
from tests.support.peer import peer_fit, whitened


def main():
    problem, settings = recording("eeg/eeglab_data.set"), settings_of("picard")
    xs, ys = axis_values(settings["m"], 1, 20, 6), axis_values(settings["lambda_min"], 1e-4, 1, 6)
    grid = Grid(["picard"], "m", xs, "lambda_min", ys)
    spec = RunSpec.of(
        "sweep", DataRef("upload", "EEG"), problem, grid.fits(), Shared(), asdict(grid)
    )
    peer_seconds, _ = timed(lambda: peer_fit(whitened(problem.matrix)), 2)
    with tempfile.TemporaryDirectory() as home:
        engine = Engine()

        def compute():
            run = engine.start(Store(Path(home)), spec, problem)
            wait_until(lambda: not run.state().active, 600)
            return Sweep(spec, run.records(), run.failures())

        seconds, sweep = timed(compute)
        engine.close()
    print(
        f"{len(spec.fits)} fits in {seconds:.1f} s: {seconds / peer_seconds:.1f} fits of "
        "python-picard."
    )
    header("Iterations", *(f"m={m}" for m in xs))
    for j, lambda_min in enumerate(ys):
        counts = np.array(
            [sweep.cells["picard", i, j].median("Iterations") for i in range(len(xs))]
        )
        row(f"lambda_min={lambda_min:g}", *counts.astype(int))
