"""The solvers as a scikit-learn transformer."""

import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_array, check_is_fitted, check_random_state, validate_data

from picard_core.arrays import Array
from picard_core.fitting import fit
from picard_core.result import Result, Status
from picard_core.segments import Boundaries
from picard_core.settings import checked_number
from picard_core.solvers import find_solver
from picard_core.whitening import is_share, peak_signs
from picard_errors import UserError


class Picard(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Independent component analysis of data of shape (samples, features).

    A scikit-learn transformer around `picard_core.fit`. It gives a ConvergenceWarning unless it
    converged, and a UserWarning for each of the result's notes.

    Parameters
    ----------
    n_components : int, float or None
        None keeps the data's rank. Fewer are chosen by PCA, and a share below 1 keeps that much of
        the variance. If it is given, there may be more features than samples.
    solver : str
        Such as "picard", "picard-o", "picard-adaptive" or "picard-tf".
    tol : float
        The fit has converged once the relative gradient's largest entry is below this.
    max_iter : int
        The most iterations.
    m : int
        The size of L-BFGS's memory. This and the next four apply to the solvers that have them.
    lambda_min : float
        The floor on the eigenvalues of the Hessian's approximation.
    ls_tries : int
        The most step lengths that a line search tries.
    h2_every : int or None
        Iterations between updates of the approximation H2. None is the solver's own default.
    coarse_start : bool or None
        Start on a share of the samples of long data. None is the solver's own default.
    random_state : int, RandomState or None
        Of a random rotation to start at. None starts at the identity, and is deterministic.

    Attributes
    ----------
    components_ : ndarray, shape (n_components, n_features)
        The unmixing matrix, which acts on centred data.
    mixing_ : ndarray, shape (n_features, n_components)
    mean_ : ndarray, shape (n_features,)
    n_iter_ : int

    Examples
    --------
    >>> import numpy as np
    >>> from picard_core import Picard
    >>> rng = np.random.default_rng(0)
    >>> X = rng.laplace(size=(2000, 3)) @ rng.standard_normal((3, 5))
    >>> ica = Picard(n_components=3)
    >>> sources = ica.fit_transform(X)
    >>> sources.shape
    (2000, 3)
    >>> np.allclose(ica.inverse_transform(sources), X)
    True
    """

    def __init__(
        self,
        n_components: float | None = None,
        *,
        solver: str = "picard",
        tol: float = 1e-7,
        max_iter: int = 500,
        m: int = 7,
        lambda_min: float = 0.01,
        ls_tries: int = 10,
        h2_every: int | None = None,
        coarse_start: bool | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_components = n_components
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.m = m
        self.lambda_min = lambda_min
        self.ls_tries = ls_tries
        self.h2_every = h2_every
        self.coarse_start = coarse_start
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None, boundaries: Boundaries = ()) -> Self:
        """`boundaries` lists the rows at which time jumps, as in `picard_core.fit`."""
        data = validate_data(self, X, dtype=[np.float64, np.float32], ensure_min_samples=2)
        seed = self.random_state
        if not (seed is None or isinstance(seed, Integral)):
            seed = check_random_state(seed).randint(2**31 - 1)
        known = {item.name for item in fields(find_solver(self.solver).settings)}
        given = {name: value for name, value in self.get_params().items() if value is not None}
        settings = {name: value for name, value in given.items() if name in known}

        def separate(matrix: Array) -> Result:
            common = self.solver, self.n_components, self.tol, self.max_iter, seed
            return fit(matrix, *common, boundaries=boundaries, **settings)

        is_wide = self.n_components is not None and len(data) <= data.shape[1]
        result = _through_pca(separate, data, self.n_components) if is_wide else separate(data.T)
        if result.status is not Status.converged:
            warnings.warn(
                f"{self.solver} ended as '{result.status}' after {result.n_iter} iterations, with "
                f"a gradient norm of {result.trace.gradient_norm[-1]:.1e}. Raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=2,
            )
        for note in result.notes:
            warnings.warn(note, UserWarning, stacklevel=2)
        self.components_, self.mixing_, self.mean_ = result.unmixing, result.mixing, result.mean
        self.n_iter_, self._n_features_out = result.n_iter, len(result.unmixing)
        return self

    def transform(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return (validate_data(self, X, reset=False) - self.mean_) @ self.components_.T

    def inverse_transform(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        sources = check_array(X)
        if sources.shape[1] != len(self.components_):
            raise UserError(
                f"X has {sources.shape[1]} columns. Pass one for each of the "
                f"{len(self.components_)} components."
            )
        return sources @ self.mixing_.T + self.mean_


def _through_pca(separate: Callable[[Array], Result], data: Array, n_components: Any) -> Result:
    """For wide data, whose covariance of features x features may not even fit in memory."""
    mean = data.mean(axis=0, dtype=np.float64)
    U, S, Vt = np.linalg.svd(data - mean, full_matrices=False)
    if is_share(n_components):
        n_components = 1 + int(np.searchsorted(np.cumsum(S**2), n_components * np.sum(S**2)))
    count = checked_number("n_components", n_components, 1, len(data) - 1, whole=True)
    rank = int(np.sum(S[0] * np.finfo(data.dtype).eps * np.sqrt(data.shape[1]) < S))
    if count > rank:
        raise UserError(
            f"`n_components={count}`, but the {len(data)} samples span only {rank} dimensions. "
            f"Use at most {rank} components."
        )
    result = separate((U[:, :count] * S[:count]).T)
    mixing = Vt[:count].T @ result.mixing
    signs = peak_signs(mixing)
    unmixing = signs[:, None] * result.unmixing @ Vt[:count]
    return replace(result, unmixing=unmixing, mixing=mixing * signs, mean=mean)
