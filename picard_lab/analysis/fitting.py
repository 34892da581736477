"""Fitting, as a request describes it."""

from collections.abc import Callable

import numpy as np

from data_loaders import Problem
from picard_core.arrays import Array
from picard_core.fitting import Fit, WhiteData
from picard_lab.model.analysis import Analysis
from picard_lab.model.spec import FitSpec, Shared


def whitened(matrix: Array, shared: Shared, resample_seed: int | None = None) -> WhiteData:
    if resample_seed is not None:
        n_samples = matrix.shape[1]
        matrix = matrix[:, np.random.default_rng(resample_seed).integers(n_samples, size=n_samples)]
    return WhiteData.of(matrix, shared.n_components, shared.kernel)


def start_fit(
    data: WhiteData, spec: FitSpec, shared: Shared, should_stop: Callable[[], bool] = lambda: False
) -> Fit:
    return Fit(data, spec.method, spec.configured(), shared.limits(), spec.seed, should_stop)


def analyse(
    problem: Problem,
    spec: FitSpec,
    shared: Shared,
    watch: Callable[[Fit], object] = lambda fit: None,
) -> Analysis[Problem]:
    """One fit to its end. `watch` sees it after each iteration."""
    fit = start_fit(whitened(problem.matrix, shared, spec.resample_seed), spec, shared)
    while fit.status is None:
        fit.step()
        watch(fit)
    return Analysis(problem, fit.result(), spec.solver)
