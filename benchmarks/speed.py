"""Our solvers beside python-picard: same data, criterion and start, to 1e-7.

Our time includes checking and whitening. The peer is handed white data. PICARD_LAB_SEED picks the
simulations' seed.
"""

import os
import warnings
from functools import partial
from statistics import geometric_mean

import numpy as np

import data_loaders
import picard_core
from benchmarks.measuring import header, peak_bytes, recording, row, timed
from picard_core.fitting import WhiteData
from picard_core.kernels import warm_up
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.solvers import SOLVERS
from tests.support.peer import CRITERIA, peer_fit, whitened

SEED = int(os.environ.get("PICARD_LAB_SEED", "101"))
MAX_ITER = 1000


def problems():
    for letter in "abc":
        yield letter.upper(), data_loaders.load_builtin(f"experiment-{letter}", SEED).prepare()
    yield "EEGLAB", recording("eeg/eeglab_data.set")
    yield "PhysioNet", recording("eeg/S001R*.edf")
    yield "Patches", recording("images/*")


def floor_seconds(white, passes):
    """The same number of products, as bare whole-array float32 calls to BLAS."""
    X = white.astype(np.float32)
    W, Y = np.eye(len(X), dtype=np.float32), np.empty_like(X)
    return timed(lambda: [np.dot(W, X, out=Y) for _ in range(20)], 3)[0] / 20 * passes


def point_at(W, matrix, solver):
    objective = Objective(
        WhiteData.of(matrix, kernel="reference").kernel, SOLVERS[solver].criterion
    )
    return objective.evaluate(W, Depth.GRADIENT)


def compare(solver, name, matrix):
    white = whitened(matrix)
    ours = partial(picard_core.fit, matrix, solver, max_iter=MAX_ITER)
    peer = partial(peer_fit, white, solver)
    our_seconds, result = timed(ours, 3)
    peer_seconds, (W, peer_iterations) = timed(
        partial(peer, max_iter=MAX_ITER), 3 if our_seconds < 0.3 else 1
    )
    numpy_seconds, _ = timed(partial(ours, kernel="numpy"), 2)
    memory = [peak_bytes(partial(each, max_iter=5)) / matrix.nbytes for each in (ours, peer)]
    row(
        f"{name}, {len(white)} x {white.shape[1]:,}",
        f"{our_seconds:.3f} / {peer_seconds:.2f}",
        f"**{peer_seconds / our_seconds:.1f}**",
        f"{peer_seconds / numpy_seconds:.1f}",
        f"{our_seconds / floor_seconds(white, result.trace.passes[-1]):.1f}",
        f"{result.n_iter}{'' if result.status == 'converged' else '!'} / {peer_iterations}",
        f"{result.trace.loss[-1]:.7f} / {point_at(W, matrix, solver).loss:.7f}",
        f"{memory[0]:.1f} / {memory[1]:.1f}",
    )
    return peer_seconds / our_seconds


def scaling():
    rng = np.random.default_rng(SEED)
    matrix = rng.standard_normal((32, 32)) @ rng.laplace(size=(32, 500_000))
    per_iteration = []
    for part in (matrix[:, :50_000], matrix):
        traces = [picard_core.fit(part, max_iter=20).trace for _ in range(5)]
        per_iteration.append(min(np.median(np.diff(trace.seconds)) for trace in traces))
    ratio = per_iteration[1] / per_iteration[0]
    print(f"\n32 x 500,000 costs {ratio:.1f} times 32 x 50,000 for the median iteration.")


def main():
    warnings.filterwarnings("ignore", "Picard did not converge")
    warm_up()
    matrices = {name: problem.matrix for name, problem in problems()}
    for solver in (name for name in CRITERIA if name in SOLVERS):
        header(
            f"`{solver}`",
            "Seconds, ours / peer",
            "Speed-up",
            "Without Numba",
            "Time / floor",
            "Iterations",
            "Final loss",
            "Peak memory / data",
        )
        ratios = {
            name: compare(solver, name, matrix)
            for name, matrix in matrices.items()
            if solver == "picard" or name != "Patches"
        }
        print(f"\nGeometric mean: {geometric_mean(ratios.values()):.1f}.", end=" ")
        if ratios.pop("Patches", None):
            print(f"Without patches: {geometric_mean(ratios.values()):.1f}.")
    scaling()
