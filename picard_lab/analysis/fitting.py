"""Fitting, as a request describes it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import signal_rank
from data_loaders import Problem
from data_loaders.arrays.boundaries import Boundaries, find_boundaries
from data_loaders.files.packages import require
from picard_core import Result, Status
from picard_core.arrays import Array
from picard_core.fitting import Fit, WhiteData
from picard_core.kernels.threads import single_threaded_blas
from picard_lab.analysis.resampling import drawn_again
from picard_lab.model.spec import FitOptions, FitSpec

Watch = Callable[[Fit], object]


def whitened(
    matrix: Array,
    fit_options: FitOptions,
    resample_seed: int | None = None,
    resample_block: int = 1,
    *,
    boundaries: Boundaries = (),
    samples: tuple[int, ...] | None = None,
) -> WhiteData:
    n_components = fit_options.n_components
    if samples is not None:
        boundaries = find_boundaries(np.arange(*samples), boundaries)
        matrix = matrix[:, slice(*samples)]
        # A signal may be flat in this part alone.
        n_components = n_components and min(n_components, signal_rank.spectrum(matrix).rank)
    if fit_options.kernel == "reference":
        require("numexpr", "The reference kernel")
    if resample_seed is not None:
        drawn = drawn_again(matrix.shape[1], resample_seed, resample_block)
        matrix, boundaries = matrix[:, drawn], find_boundaries(drawn, boundaries)
    return WhiteData.of(matrix, n_components, fit_options.kernel, boundaries)


def start_fit(
    data: WhiteData,
    spec: FitSpec,
    fit_options: FitOptions,
    should_stop: Callable[[], bool] = lambda: False,
    start: Array | None = None,
) -> Fit:
    """`start` is the unmixing of an earlier result, to go on from."""
    W = None if start is None else start @ data.whitening.dewhitener
    return Fit(
        data, spec.method, spec.configured(), fit_options.limits(), spec.seed, should_stop, W
    )


def near_norm(fit_options: FitOptions) -> float:
    """A fit's last stretch begins once its gradient norm stays under this."""
    return max(1e-3, math.sqrt(fit_options.tol))


def search_products(result: Result, fit_options: FitOptions) -> int:
    """What a fit spent before its last stretch."""
    trace = result.trace
    far = np.flatnonzero((trace.gradient_norm >= near_norm(fit_options)) | trace.provisional)
    return int(trace.passes[min(far[-1] + 1, result.n_iter)]) if len(far) else 0


def fit_to_end(
    data: WhiteData,
    spec: FitSpec,
    fit_options: FitOptions,
    should_stop: Callable[[], bool] = lambda: False,
    watch: Watch = lambda fit: None,
    start: Array | None = None,
) -> Result:
    """One fit to its end. `start` spares it the search that it goes on from, if it has one."""
    if start is None and spec.search:
        start = fit_to_end(data, spec.search, fit_options, should_stop).unmixing
    with single_threaded_blas():
        fit = start_fit(data, spec, fit_options, should_stop, start)
        arrival: Result | None = None
        while fit.status is None:
            # A gradient also dips at a saddle, so only the end tells which arrival was the last.
            if spec.search_only and fit.point.gradient_norm >= near_norm(fit_options):
                arrival = None
            elif spec.search_only and (arrival is None or arrival.trace.provisional[-1]):
                arrival = fit.result()
            fit.step()
            watch(fit)
    if arrival is None or fit.status is Status.stopped:
        return fit.result()
    return replace(arrival, status=Status.max_iter)  # it is the fit with that iteration limit


def merit(result: Result) -> tuple[bool, bool, float]:
    """Lower is better: a converged fit before any other, and then by the loss."""
    trace = result.trace
    return result.status is not Status.converged, bool(trace.provisional[-1]), trace.loss[-1]


def best_start(
    problem: Problem,
    spec: FitSpec,
    fit_options: FitOptions,
    starts: int,
    watch: Watch = lambda fit: None,
) -> tuple[FitSpec, Result]:
    """The best of several starts, and the request that repeats it alone."""
    drawing = spec.resample_seed, spec.resample_block
    data = whitened(
        problem.matrix, fit_options, *drawing, boundaries=problem.boundaries, samples=spec.samples
    )
    ended = ((fit, fit_to_end(data, fit, fit_options, watch=watch)) for fit in spec.starts(starts))
    return min(ended, key=lambda pair: merit(pair[1]))
