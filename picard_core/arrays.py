"""The array type, and the checks that data pass once, at the edge."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from picard_errors import UserError

Array = NDArray[np.float64]


def inner(A: Array, B: Array) -> float:
    """The Frobenius product <A|B>."""
    return float(np.vdot(A, B))


def checked_signals(data: ArrayLike) -> NDArray[Any]:
    """Return `data` as a finite real (signals, samples) array, uncopied where it is one."""
    if np.ma.is_masked(data):
        raise UserError(
            f"The data have {np.ma.count_masked(data)} masked values. "
            "Leave those samples or signals out."
        )
    try:
        X = np.asarray(data)
        if X.dtype.kind in "Ob":
            X = X.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise UserError(
            f"The data are not a rectangular array of numbers ({error}). "
            "Pass one row of equal length for each signal."
        ) from error
    if X.dtype.kind not in "fiu":
        raise UserError(f"The data have type {X.dtype}. Convert them to real numbers.")
    if X.ndim != 2 or 0 in X.shape:
        raise UserError(
            f"The data have shape {X.shape}. Pass a 2D array of signals x samples, not empty."
        )
    n_signals, n_samples = X.shape
    if n_samples <= n_signals:
        raise UserError(
            f"The data have {n_signals} signals but only {n_samples} samples. ICA needs more "
            "samples than signals: transpose the array if its rows are samples, or use more data. "
            "To reduce so many signals by PCA first, use Picard(n_components=...)."
        )
    if not (np.isfinite(X.min()) and np.isfinite(X.max())):
        bad = ~np.isfinite(X)
        signal, sample = np.unravel_index(bad.argmax(), bad.shape)
        raise UserError(
            f"The data have {bad.sum()} NaN or infinite values, the first ({X[signal, sample]}) in "
            f"signal {signal} at sample {sample}. Leave those samples or signals out."
        )
    return X
