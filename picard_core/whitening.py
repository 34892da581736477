"""Centring, whitening and reduction."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

import signal_rank
from picard_core.arrays import Array
from picard_core.settings import checked_number
from picard_errors import UserError


@dataclass(frozen=True, eq=False)
class Whitening:
    mean: Array
    whitener: Array  # (components, signals)
    dewhitener: Array  # (signals, components)

    def apply(self, X: NDArray[Any]) -> Array:
        return self.whitener @ np.subtract(X, self.mean[:, None], dtype=np.float64, order="C")


def is_share(n_components: object) -> bool:
    return isinstance(n_components, Real) and 0 < float(n_components) < 1


def whiten(X: NDArray[Any], n_components: float | None = None) -> Whitening:
    """Whiten symmetrically at full rank, and by PCA below it.

    The data are first whitened through their correlation matrix and only then rotated. A rotation
    keeps them white however it rounds, so signals in very different units lose no accuracy.
    """
    spectrum = signal_rank.spectrum(X)
    rank = spectrum.rank
    if rank == 0:
        raise UserError(f"All {len(X)} signals are constant. Pass data that vary.")
    if n_components is None:
        n_components = rank
    elif is_share(n_components):
        n_components = spectrum.n_holding(n_components)
    n_components = int(checked_number("n_components", n_components, 1, math.inf, whole=True))
    if n_components > rank:
        raise UserError(
            f"`n_components={n_components}`, but the {len(X)} signals span only {rank} dimensions. "
            f"Use at most {rank} components."
        )
    basis, deviation = spectrum.eigenvectors[:, :rank], np.sqrt(spectrum.eigenvalues[:rank])
    whitener = (basis / deviation).T * spectrum.inverse_scale
    dewhitener = spectrum.scale[:, None] * basis * deviation
    axes, _, rotation = np.linalg.svd(dewhitener, full_matrices=False)
    if n_components == len(X):
        rotation = axes @ rotation
    else:
        rotation = (peak_signs(axes)[:, None] * rotation)[:n_components]
    return Whitening(spectrum.mean, rotation @ whitener, dewhitener @ rotation.T)


def peak_signs(columns: Array) -> Array:
    """The sign of each column's largest entry."""
    return np.sign(columns[np.abs(columns).argmax(axis=0), np.arange(columns.shape[1])])
