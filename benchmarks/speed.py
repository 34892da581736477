"""Our solvers beside python-picard: same data, criterion and start, to 1e-7.

Our time includes checking and whitening. The peer is handed white data. Each seed draws the
simulations and the start. PICARD_LAB_SEED picks the first.
"""

import os
import warnings
from functools import partial
from statistics import geometric_mean

import numpy as np

import data_loaders
import picard_core
from benchmarks.measuring import header, peak_bytes, recording, row, span, timed
from picard_core.fitting import WhiteData
from picard_core.kernels import warm_up
from picard_core.kernels.base import Depth
from picard_core.objective import Objective
from picard_core.solvers import SOLVERS
from tests.support.peer import CRITERIA, peer_fit, whitened

SEED = int(os.environ.get("PICARD_LAB_SEED", "101"))
SEEDS = range(SEED, SEED + 3)
SLOW_FOR_THE_PEER = ("PhysioNet", "Patches")
MAX_ITER = 1000


def problems(seed=SEED):
    for letter in "abc":
        yield letter.upper(), data_loaders.load_builtin(f"experiment-{letter}", seed).prepare()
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


def duel(solver, matrix, seed):
    """From one start: both times, and how far our loss ends above the peer's."""
    ours = partial(picard_core.fit, matrix, solver, max_iter=MAX_ITER, seed=seed)
    peer = partial(peer_fit, whitened(matrix), solver, max_iter=MAX_ITER, seed=seed)
    our_seconds, result = timed(ours, 2)
    assert result.status == "converged"
    peer_seconds, (W, _) = timed(peer)
    return our_seconds, peer_seconds, result.trace.loss[-1] - point_at(W, matrix, solver).loss


def compare(solver, name, matrices):
    """One row of the table, and the speed-up for each seed."""
    duels = [duel(solver, matrix, seed) for matrix, seed in zip(matrices, SEEDS, strict=True)]
    our_seconds, peer_seconds, excess = np.transpose(duels)
    ratios = peer_seconds / our_seconds
    matrix, white = matrices[0], whitened(matrices[0])
    ours = partial(picard_core.fit, matrix, solver, max_iter=MAX_ITER, seed=SEEDS[0])
    numpy_seconds, result = timed(partial(ours, kernel="numpy"))
    memory = [
        peak_bytes(partial(each, max_iter=3)) / matrix.nbytes
        for each in (ours, partial(peer_fit, white, solver))
    ]
    row(
        f"{name}, {len(white)} x {white.shape[1]:,}",
        span(our_seconds, 2),
        f"**{geometric_mean(ratios):.1f}** ({span(ratios, 1)})",
        f"{peer_seconds[0] / numpy_seconds:.1f}",
        f"{our_seconds[0] / floor_seconds(white, result.trace.passes[-1]):.1f}",
        ", ".join("0" if abs(each) < 1e-6 else f"{each:+.4f}" for each in excess),
        f"{memory[0]:.1f} / {memory[1]:.1f}",
    )
    return ratios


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
    drawn = [dict(problems(seed)) for seed in SEEDS]
    for solver in CRITERIA:
        header(
            f"`{solver}`",
            "Our seconds",
            "Speed-up",
            "Without Numba",
            "Time / floor",
            "Our loss less the peer's",
            "Peak memory / data",
        )
        ratios = [
            compare(solver, name, [each[name].matrix for each in drawn])
            for name in drawn[0]
            if solver == "picard" or name not in SLOW_FOR_THE_PEER
        ]
        by_seed = [geometric_mean(column) for column in np.transpose(ratios)]
        print(f"\nGeometric mean: {geometric_mean(by_seed):.1f} ({span(by_seed, 1)} by seed).")
    scaling()
