"""From many volumes to a few rows, and from those rows back to time."""

from collections.abc import Sequence

import numpy as np

from data_loaders.dataset import Array

_ROUNDING = 1e-12  # an eigenvalue below this share of the largest is no dimension


def principal_rows(rows: Array, n_components: int) -> tuple[Array, Array]:
    """The strongest principal components at their own scale, and all the eigenvalues."""
    is_wide = rows.shape[0] <= rows.shape[1]
    eigenvalues, vectors = np.linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows)
    eigenvalues = eigenvalues[eigenvalues > _ROUNDING * eigenvalues[-1]][::-1]
    n_kept = min(n_components, len(eigenvalues))
    axes = vectors[:, ::-1][:, :n_kept].T
    reduced = axes @ rows if is_wide else axes * np.sqrt(eigenvalues[:n_kept, None])
    # An eigenvector's sign is arbitrary, and would otherwise differ between machines.
    peaks = reduced[np.arange(n_kept), np.abs(reduced).argmax(axis=1)]
    return reduced * np.sign(peaks)[:, None], eigenvalues


def canica_rows(subjects: Sequence[Array], n_components: int) -> tuple[Array, Array]:
    """PCA of each subject, then canonical correlation: what the subjects' patterns share."""
    most = sum(min(n_components, len(rows)) for rows in subjects)
    patterns, n_filled = np.empty((most, subjects[0].shape[1])), 0
    for rows in subjects:
        own = principal_rows(rows, n_components)[0]
        patterns[n_filled : n_filled + len(own)] = own / np.linalg.norm(own, axis=1, keepdims=True)
        n_filled += len(own)
    return principal_rows(patterns[:n_filled], n_components)


def loadings(subjects: Sequence[Array], matrix: Array) -> list[Array]:
    """For each subject, the least-squares weight of each row of `matrix` in each volume.

    Times a mixing matrix, they give what regressing the volumes on the ICA maps would: the first
    stage of dual regression.
    """
    centred = matrix - matrix.mean(axis=1, keepdims=True)
    inverse = np.linalg.pinv(centred @ centred.T, rtol=_ROUNDING, hermitian=True)
    return [rows @ centred.T @ inverse for rows in subjects]
