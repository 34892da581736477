"""How close a result is to the truth."""

import numpy as np

from picard_core.arrays import Array


def amari_distance(gain: Array) -> float:
    """From 0, if `gain` (unmixing @ true mixing) is a scaled permutation, to at most 1.

    Rows are normalised first, so the sources' arbitrary scales do not count.
    """
    P = np.abs(gain) / np.linalg.norm(gain, axis=1, keepdims=True)
    rows, columns = P.shape
    leak = np.sum(P.sum(axis=1) / P.max(axis=1) - 1) + np.sum(P.sum(axis=0) / P.max(axis=0) - 1)
    return float(leak / max(1, rows * (columns - 1) + columns * (rows - 1)))
