"""`h2_every=3` with `coarse_start=True`: beside plain `picard`, and on long data python-picard.

All run to 1e-7. The peer is slow on long data, so it runs from the identity alone.
"""

import warnings
from functools import partial
from statistics import geometric_mean

import numpy as np

import picard_core
from benchmarks.measuring import header, recording, row, span, timed
from benchmarks.speed import MAX_ITER, point_at, problems
from picard_core.kernels import warm_up
from tests.support.peer import peer_fit, whitened

SHORTCUTS = {"h2_every": 3, "coarse_start": True}


def long_problems():
    yield "PhysioNet", recording("eeg/S001R*.edf").matrix
    rng = np.random.default_rng(101)
    yield "Laplace", rng.standard_normal((40, 40)) @ rng.laplace(size=(40, 600_000))
    yield "Patches", recording("images/*", n_patches=400_000).matrix


def fits(matrix, starts, **settings):
    """Seconds, products and final loss, from each start."""
    fit = partial(picard_core.fit, matrix, max_iter=MAX_ITER, **settings)
    runs = [timed(partial(fit, seed=seed)) for seed in starts]
    assert all(result.status == "converged" for _, result in runs)
    return np.transpose([(s, each.trace.passes[-1], each.trace.loss[-1]) for s, each in runs])


def short_data():
    header("Short data", "Speed-up", "In products", "Loss, plain", "Loss, with shortcuts")
    starts, means = [None, *range(5)], []
    for name, problem in problems():
        if name != "PhysioNet":
            plain, quick = fits(problem.matrix, starts), fits(problem.matrix, starts, **SHORTCUTS)
            means.append(geometric_mean(plain[0] / quick[0]))
            row(
                name,
                f"**{means[-1]:.2f}** ({span(plain[0] / quick[0], 2)})",
                f"{geometric_mean(plain[1] / quick[1]):.2f}",
                *(span(each[2], 4) for each in (plain, quick)),
            )
    print(f"\nGeometric mean: {geometric_mean(means):.2f}.")


def long_data():
    header(
        "Long data",
        "Seconds, ours / peer",
        "Speed-up",
        "Our seconds, three starts",
        "Loss, ours / peer",
        "Our losses, three starts",
        "Plain `picard`'s",
    )
    ratios = []
    for name, matrix in long_problems():
        seconds, _, losses = fits(matrix, [None, 0, 1], **SHORTCUTS)
        peer_seconds, (W, _) = timed(partial(peer_fit, whitened(matrix), max_iter=MAX_ITER))
        ratios.append(peer_seconds / seconds[0])
        row(
            f"{name}, {len(W)} x {matrix.shape[1]:,}",
            f"{seconds[0]:.2f} / {peer_seconds:.1f}",
            f"**{ratios[-1]:.1f}**",
            span(seconds, 2),
            f"{losses[0]:.6f} / {point_at(W, matrix, 'picard').loss:.6f}",
            span(losses, 6),
            span(fits(matrix, [None, 0, 1])[2], 6),
        )
    print(f"\nGeometric mean: {geometric_mean(ratios):.1f}.")


def main():
    warnings.filterwarnings("ignore", "Picard did not converge")
    warm_up()
    short_data()
    long_data()
