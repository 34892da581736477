"""python-picard, on the same criterion and from the same start as each of our solvers."""

import picard
from picard.densities import Tanh

from picard_core.fitting import starting_point
from picard_core.whitening import whiten

CRITERIA = {
    "picard": {"fun": Tanh({"alpha": 0.5}), "ortho": False, "extended": False},
    "picard-extended": {"ortho": False, "extended": True},
    "picard-o": {"ortho": True, "extended": True},
}


def whitened(X):
    return whiten(X).apply(X)


def peer_fit(white, solver="picard", tol=1e-7, max_iter=500, seed=None):
    """The unmixing matrix of the whitened data, and the number of iterations."""
    _, W, _, n_iter = picard.picard(
        white,
        whiten=False,
        centering=False,
        w_init=starting_point(len(white), seed),
        tol=tol,
        max_iter=max_iter,
        return_n_iter=True,
        **CRITERIA[solver],
    )
    return W, n_iter
