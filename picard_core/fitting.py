"""Driving solvers: one step at a time, to the end, or several in a race."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from picard_core.arrays import Array, checked_signals
from picard_core.densities import Densities
from picard_core.diagnosis import diagnose
from picard_core.kernels import make_kernel
from picard_core.kernels.base import Kernel
from picard_core.kernels.threads import single_threaded_blas
from picard_core.objective import Interrupted, Objective
from picard_core.result import Diagnosis, Result, Status, Trace
from picard_core.segments import Boundaries
from picard_core.settings import Limits, Settings, checked_seed
from picard_core.solvers import find_solver
from picard_core.solvers.base import Solver, Step
from picard_core.whitening import Whitening, peak_signs, whiten


@dataclass(frozen=True, eq=False)
class WhiteData:
    """Whitened data in a kernel, ready for any number of fits in one thread."""

    whitening: Whitening
    kernel: Kernel

    @classmethod
    def of(
        cls,
        matrix: ArrayLike,
        n_components: float | None = None,
        kernel: str = "tuned",
        boundaries: Boundaries = (),
    ) -> "WhiteData":
        X = checked_signals(matrix)
        with single_threaded_blas():
            whitening = whiten(X, n_components)
            return cls(whitening, make_kernel(kernel, X, whitening, boundaries))


def starting_point(n_components: int, seed: int | None) -> Array:
    """The identity, or with a seed a uniformly random rotation."""
    if seed is None:
        return np.eye(n_components)
    Q, R = np.linalg.qr(np.random.default_rng(seed).standard_normal((n_components, n_components)))
    return np.asarray(Q * np.sign(R.diagonal()))


class Fit:
    """One solver on its way. `status` is None until it ends.

    With `start`, a W that an earlier fit by the same criterion reached, it goes on from there.
    """

    def __init__(
        self,
        data: WhiteData,
        solver: Solver,
        settings: Settings,
        limits: Limits,
        seed: int | None = None,
        should_stop: Callable[[], bool] = lambda: False,
        start: Array | None = None,
    ) -> None:
        self.status: Status | None = None
        self.n_iter = -1
        self.whitening = data.whitening
        self._kernel, self._limits = data.kernel, limits
        self._columns: dict[str, list[Any]] = {item.name: [] for item in fields(Trace)}
        seed = checked_seed(seed)

        def is_stopped() -> bool:
            # The start is always evaluated, so that even a fit stopped at once has a result.
            return self.n_iter >= 0 and should_stop()

        with single_threaded_blas():
            began = time.perf_counter()
            self._objective = Objective(data.kernel, solver.criterion, limits.tol, is_stopped)
            self.seconds = time.perf_counter() - began
        self._criterion = self._objective.criterion
        W = starting_point(data.kernel.n_components, seed) if start is None else start
        method = solver.steps if start is None else solver.last_stage or solver.steps
        self._steps = method(self._objective, W, settings, np.random.default_rng([1, seed or 0]))
        self.step()

    def step(self) -> None:
        """Take one iteration."""
        objective = self._objective
        with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
            start = time.perf_counter() - objective.unclocked_seconds
            try:
                step = next(self._steps)
            except StopIteration as end:
                self.status = end.value
            except Interrupted:
                self.status = Status.stopped
            else:
                self.seconds += time.perf_counter() - objective.unclocked_seconds - start
                self.status = self._record(step)
        if self.status is not None:
            self._steps.close()

    def _record(self, step: Step) -> Status | None:
        point, limits = step.point, self._limits
        if not (math.isfinite(point.loss) and math.isfinite(point.gradient_norm)):
            return Status.diverged
        self.point = point
        self.n_iter += 1
        measured = {
            "gradient_norm": point.gradient_norm,
            "loss": point.loss,
            # The cost of evaluating the start is charged to the first iteration.
            "seconds": self.seconds if self.n_iter else 0.0,
            "passes": math.ceil(self._objective.passes) if self.n_iter else 0,
            "adapted": self.densities is not None,
        }
        for name, column in self._columns.items():
            column.append(measured[name] if name in measured else getattr(step, name))
        if point.gradient_norm < limits.tol and not step.provisional:
            return Status.converged
        if point.gradient_norm == 0 and not step.provisional:  # with tol=0
            return Status.stalled
        if self.n_iter >= limits.max_iter:
            return Status.max_iter
        return Status.timeout if self.seconds >= limits.max_seconds else None

    @property
    def densities(self) -> Densities | None:
        """Of the rows of `point.W`."""
        return self._criterion.densities(self.point.moments)

    def arrangement(self) -> Array:
        """The signed permutation that puts the rows of W in the result's order."""
        W = self.point.W
        mixing = self.whitening.dewhitener @ np.linalg.inv(W)
        shape = mixing / np.abs(mixing).max()  # squares of any unit then stay in range
        variance = np.sum(shape**2, axis=0) * np.sum(W**2, axis=1)
        return np.diag(peak_signs(mixing))[np.argsort(-variance, kind="stable")]

    def result(self) -> Result:
        """The result so far."""
        with single_threaded_blas():
            arrangement = self.arrangement()
            W = arrangement @ self.point.W
            notes = self._diagnose(np.abs(arrangement))
            return Result(
                unmixing=W @ self.whitening.whitener,
                mixing=self.whitening.dewhitener @ np.linalg.inv(W),
                mean=self.whitening.mean,
                status=self.status or Status.stopped,
                trace=Trace(**{name: np.array(column) for name, column in self._columns.items()}),
                notes=list(notes.values()),
                diagnoses=list(notes),
                densities=self.densities and self.densities.rearranged(arrangement),
            )

    def _diagnose(self, order: Array) -> dict[Diagnosis, str]:
        if self.status in (None, Status.diverged) or self._columns["provisional"][-1]:
            return {}
        return diagnose(self._kernel, self._criterion, self.point, order)

    def finish(self) -> Result:
        with single_threaded_blas():  # once, and not for each step
            while self.status is None:
                self.step()
        return self.result()


def race(fits: Sequence[Fit]) -> Iterator[Fit]:
    """Always step the fit that has used the least time, and yield it."""
    while running := [fit for fit in fits if fit.status is None]:
        behind = min(running, key=lambda fit: fit.seconds)
        behind.step()
        yield behind


def fit(
    matrix: ArrayLike,
    solver: str = "picard",
    n_components: float | None = None,
    tol: float = 1e-7,
    max_iter: int = 500,
    seed: int | None = None,
    *,
    max_seconds: float | None = None,
    kernel: str = "tuned",
    boundaries: Boundaries = (),
    **settings: float,
) -> Result:
    """Separate independent components.

    Parameters
    ----------
    matrix : array-like, shape (n_signals, n_samples)
        Finite, with more samples than signals. It is never changed.
    solver : str
        A name from the registry, such as "picard" or "infomax".
    n_components : int, float or None
        None keeps the data's rank. Fewer are chosen by PCA, and a share below 1 keeps that much of
        the variance.
    tol : float
        The fit has converged once the relative gradient's largest entry is below this.
    max_iter : int
        The most iterations. The result's status says if they ran out.
    seed : int or None
        None starts at W = I on the whitened data, and a seed at a random rotation.
    max_seconds : float or None
        The most time, on the solver's own clock.
    kernel : str
        "tuned", "numpy" (the same without Numba) or "reference" (the paper's, with numexpr).
    boundaries : sequence of int, or "all"
        The samples at which time jumps, such as the first of each run or epoch: a `Problem`'s
        `boundaries`. "all" says that the samples have no time order. "picard-tf" needs it.
    **settings
        The solver's own, such as Picard's `m`, `lambda_min` and `ls_tries`, and its shortcuts
        `h2_every` and `coarse_start`.

    Returns
    -------
    Result
        The unmixing and mixing matrices, the status and the trace.

    Raises
    ------
    ValueError
        For unusable data or arguments, naming the value and the remedy.

    Examples
    --------
    >>> import numpy as np
    >>> import picard_core
    >>> rng = np.random.default_rng(0)
    >>> sources = rng.laplace(size=(3, 5000))
    >>> X = rng.standard_normal((3, 3)) @ sources
    >>> result = picard_core.fit(X, solver="picard", m=7)
    >>> print(result.status)
    converged
    >>> correlations = np.corrcoef(sources, result.sources(X))[:3, 3:]
    >>> print(np.abs(correlations).max(axis=1).min() > 0.99)
    True
    """
    method = find_solver(solver)
    configured = method.configure(settings)
    limits = Limits(tol, max_iter, math.inf if max_seconds is None else max_seconds)
    with single_threaded_blas():
        data = WhiteData.of(matrix, n_components, kernel, boundaries)
        return Fit(data, method, configured, limits, seed).finish()
