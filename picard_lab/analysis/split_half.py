"""Will a result hold on new data? Fit two halves, and try each on the other."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from data_loaders import Problem
from picard_core import Result, Status
from picard_core.arrays import Array
from picard_core.information import Gauge, Information, Unmeasurable
from picard_core.metrics import match, source_correlations
from picard_core.whitening import whiten
from picard_errors import UserError
from picard_lab.analysis.fitting import Watch, best_start
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.spec import FitSpec
from picard_lab.model.split_half import SAME_SOURCE, SplitHalf, UnseenMir

_LEAST_SHARE = 0.25  # of the samples, in the shorter part of a cut between runs
_NEAR_NORM = 1e-3  # below this gradient norm, more iterations would hardly change either measure


def find_joins(problem: Any) -> list[int]:
    """The columns at which a run or an epoch begins. A span that was left out makes none."""
    if problem.kind == "eeg":
        kept, joins = problem.kept, problem.filtered.joins
    elif problem.kind == "table":
        kept, joins = problem.fitted_rows, problem.table.pauses
    else:
        return []
    return np.searchsorted(np.flatnonzero(kept), joins).tolist()


def find_cut(problem: Problem) -> int:
    """The second half's first sample: the join of runs nearest the middle, or else the middle."""
    n_signals, n_samples = problem.matrix.shape
    if n_samples // 2 <= n_signals:
        raise UserError(
            f"Half of these data is {n_samples // 2} samples, too few to fit {n_signals} signals. "
            "`split_half` needs more samples, or fewer signals."
        )
    least = max(_LEAST_SHARE * n_samples, n_signals + 1)
    joins = [at for at in find_joins(problem) if least <= at <= n_samples - least]
    cut = min(joins, key=lambda at: abs(2 * at - n_samples), default=n_samples // 2)
    for name, half in (("first", problem.matrix[:, :cut]), ("second", problem.matrix[:, cut:])):
        if not np.ptp(half, axis=1).any():
            raise UserError(
                f"The {name} half of these data is constant. Crop it away before `split_half`."
            )
    return cut


def plan_halves(fit: FitSpec, cut: int, n_samples: int) -> list[FitSpec]:
    """From two random starts: a start that they shared would reappear by itself."""
    return [
        FitSpec(fit.solver, fit.settings, (fit.seed or 0) + number, samples=span)
        for number, span in enumerate([(0, cut), (cut, n_samples)], 1)
    ]


def check_on_halves(analysis: AnalysisState[Any], cut: int, watch: Watch) -> AnalysisState[Any]:
    """In this process. The dashboard gives the same two fits to its worker."""
    problem, fit_options = analysis.problem, analysis.config.fit_options
    specs = plan_halves(analysis.fit, cut, problem.matrix.shape[1])
    results = [best_start(problem, spec, fit_options, 1, watch)[1] for spec in specs]
    finding = Halves(problem, cut).assess(analysis.result.unmixing, results)
    return replace(analysis, split_half=finding)


def sphering_matrix(matrix: Array, n_components: int) -> Array:
    """Symmetric whitening. Below full rank, of the signals that best span what PCA keeps.

    The principal components themselves are so far from independent that any fit would beat them.
    """
    whitening = whiten(matrix, n_components)
    order = scipy.linalg.qr(whitening.dewhitener.T, mode="r", pivoting=True)[1]
    left, _, right = np.linalg.svd(whitening.dewhitener[np.sort(order[:n_components])])
    return np.asarray(left @ right @ whitening.whitener)


class _Trial:
    """What was fitted on one half, tried on the other."""

    def __init__(self, fitted: Array, unseen: Array, n_components: int) -> None:
        self.sphering, self._unseen = sphering_matrix(fitted, n_components), unseen

    @cached_property
    def _baseline(self) -> tuple[Gauge, Information]:
        gauge = Gauge(self._unseen, self.sphering)
        return gauge, gauge.measure(self.sphering)

    def measure(self, unmixing: Array) -> Information:
        gauge, sphered = self._baseline
        own = gauge.measure(unmixing)
        gain, blocks = own.mir - sphered.mir, own.blocks - sphered.blocks
        return Information(own.mir, gain, blocks - blocks.mean() + gain)


class Halves:
    """Some data, cut in two. What all solvers share is computed once."""

    def __init__(self, problem: Problem, cut: int) -> None:
        self._problem, self._cut = problem, cut
        self._trials: dict[tuple[int, int], _Trial] = {}

    def _trial(self, half: int, n_components: int) -> _Trial:
        if (half, n_components) not in self._trials:
            parts = np.split(self._problem.matrix, [self._cut], axis=1)
            self._trials[half, n_components] = _Trial(parts[half], parts[1 - half], n_components)
        return self._trials[half, n_components]

    def _correlations(self, first: Array, second: Array) -> Array:
        return np.abs(source_correlations(first, second, self._problem.spectrum))

    def _count_reappearing(self, first: Array, second: Array) -> int:
        return int(np.sum(match(self._correlations(first, second)).correlation > SAME_SOURCE))

    def _reappearance(self, whole: Array, first: Array, second: Array) -> Array:
        """The whole fit saw both halves, so its two matches must also resemble each other."""
        partners, least = np.zeros((2, len(whole)), int), np.ones(len(whole))
        for partner, half in zip(partners, (first, second), strict=True):
            pairs, found = match(self._correlations(whole, half)), np.zeros(len(whole))
            partner[pairs.first], found[pairs.first] = pairs.second, pairs.correlation
            least = np.minimum(least, found)  # 0 without a match, as in a half of lower rank
        return np.minimum(least, self._correlations(first, second)[*partners])

    def assess(self, whole: Array, results: Sequence[Result]) -> SplitHalf:
        """From the unmixing of all the samples, and the same solver's result on each half."""
        first, second = unmixings = [result.unmixing for result in results]
        trials = [self._trial(half, len(each)) for half, each in enumerate(unmixings)]
        return SplitHalf(
            self._cut,
            self._reappearance(whole, first, second).round(4).tolist(),
            self._count_reappearing(first, second),
            self._count_reappearing(trials[0].sphering, trials[1].sphering),
            all(map(_has_nearly_converged, results)),
            _unseen_mir(trials, unmixings),
        )


def _has_nearly_converged(result: Result) -> bool:
    trace = result.trace
    is_near = trace.gradient_norm[-1] < _NEAR_NORM and not trace.provisional[-1]
    return result.status is Status.converged or bool(is_near)


def _unseen_mir(trials: Sequence[_Trial], unmixings: Sequence[Array]) -> UnseenMir | None:
    try:
        ways = [trial.measure(each) for trial, each in zip(trials, unmixings, strict=True)]
    except Unmeasurable:
        return None
    mir, gain = np.mean([(way.mir, way.gain) for way in ways], axis=0).tolist()
    blocks = np.concatenate([way.blocks for way in ways])
    return UnseenMir(mir, mir - gain, blocks.tolist()) if np.isfinite(mir) else None
