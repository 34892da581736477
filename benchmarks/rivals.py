"""scikit-learn's FastICA and MNE's Infomax, each against us at the accuracy that it reaches."""

import warnings
from functools import partial

import numpy as np
from mne.preprocessing import infomax
from sklearn.decomposition import FastICA

import picard_core
from benchmarks.measuring import header, row, timed
from benchmarks.speed import point_at, problems
from picard_core.kernels import warm_up
from tests.support.peer import whitened


def fastica(white):
    return FastICA(whiten=False, w_init=np.eye(len(white))).fit(white.T).components_


def mne_infomax(white):
    return infomax(white.T, extended=False, use_bias=False, random_state=0, verbose="error")


def main():
    warnings.filterwarnings("ignore")
    warm_up()
    matrices = {name: each.matrix for name, each in problems() if name != "Patches"}
    for title, rival, solver in (
        ("FastICA", fastica, "picard-o"),
        ("Infomax", mne_infomax, "picard"),
    ):
        header(title, "Its gradient norm", "Its seconds", f"`{solver}` to that norm", "Speed-up")
        for name, matrix in matrices.items():
            their_seconds, W = timed(partial(rival, whitened(matrix)))
            norm = point_at(W, matrix, solver).gradient_norm
            seconds, _ = timed(partial(picard_core.fit, matrix, solver, tol=norm), 3)
            row(
                name,
                f"{norm:.1e}",
                f"{their_seconds:.2f}",
                f"{seconds:.3f}",
                f"{their_seconds / seconds:.1f}",
            )
