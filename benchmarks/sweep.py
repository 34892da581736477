"""The first click on Tune, on real EEG and from a cold worker, beside python-picard."""

import tempfile
from pathlib import Path

from benchmarks.measuring import header, recording, row, timed
from picard_core.kernels import warm_up
from picard_lab.model.plans import SweepGrid
from picard_lab.model.spec import DataRef, FitOptions
from picard_lab.runs.engine import Engine
from picard_lab.runs.sweep import PRODUCTS, Sweep
from picard_lab.runs.sweep_report import verdict
from picard_lab.store.spec import Layout, RunSpec
from picard_lab.store.store import Store
from tests.support.browser import wait_until
from tests.support.peer import peer_fit, whitened

MOST_PEER_FITS = 4


def main():
    warm_up()  # compiling happens once for an installation, and not once for a worker
    problem, grid = recording("eeg/eeglab_data.set"), SweepGrid.usual()
    spec = RunSpec.of(
        "sweep", DataRef("upload", "EEG"), problem, grid.fits(), FitOptions(), Layout(grid)
    )
    peer_seconds, _ = timed(lambda: peer_fit(whitened(problem.matrix)), 2)
    with tempfile.TemporaryDirectory() as home:
        engine = Engine()

        def compute():
            run = engine.start(Store(Path(home)), spec, problem)
            wait_until(lambda: not run.state().active, 600)
            sweep = Sweep.of(run)
            return sweep, verdict(sweep), len(run.records())

        try:
            seconds, (sweep, said, n_fits) = timed(compute)
        finally:
            engine.close()
    share = seconds / peer_seconds
    is_met = "yes" if share < MOST_PEER_FITS else "NO"
    print(
        f"A full map and a verdict, from {n_fits} fits, in {seconds:.1f} s: {share:.1f} default "
        f"fits of python-picard. Under {MOST_PEER_FITS}: {is_met}."
    )
    print(said)
    header("Products from W = I", *(f"m={m}" for m in grid.xs))
    for j, lambda_min in enumerate(grid.ys):
        cells = [sweep.cells["picard", i, j] for i in range(len(grid.xs))]
        costs = (f"{sweep.values(c, PRODUCTS)[0]:,.0f}{'+' * (not c.converged)}" for c in cells)
        row(f"lambda_min={lambda_min:g}", *costs)
