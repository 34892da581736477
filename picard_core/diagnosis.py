"""Converged is not correct: tests of whether a fit's densities could tell its sources apart."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.criterion import Criterion, Point
from picard_core.kernels.base import Kernel
from picard_core.result import Diagnosis
from picard_core.time_structure import have_different_spectra

_BY_DENSITY, _BY_TIME = "picard-adaptive", "picard-tf"
REMEDIES = {  # the solver that a note names
    Diagnosis.sub_gaussian: _BY_DENSITY,
    Diagnosis.skewed: _BY_DENSITY,
    Diagnosis.coloured_gaussian: _BY_TIME,
    Diagnosis.no_time_structure: _BY_DENSITY,
}

_A, _FEATURES = 0.4, 6
_SETTLED = 1e-3  # further from an optimum, sources may look Gaussian only because they are mixed
_SETTLED_IN_TIME = 1e-2  # a fit to noise wanders for long, and must still get its note
_MORE_DATA = "Use more data, or fewer components."
_SURE = 4.0  # standard errors
_Y = np.linspace(-9, 9, 721)
_GAUSSIAN = np.exp(-(_Y**2) / 2) / np.exp(-(_Y**2) / 2).sum()


def _beyond_second_order(features: Array) -> Array:
    """What is left of features on `_Y` once a Gaussian's mean and variance are fixed."""
    hermite = np.array([np.ones_like(_Y), _Y, (_Y**2 - 1) / math.sqrt(2)])
    return np.asarray(features - (features * _GAUSSIAN) @ hermite.T @ hermite)


@cache
def _gaussian_powers() -> tuple[Array, Array]:
    """The means of a kernel's powers for a standard Gaussian, and a whitener of their errors."""
    u = _A * _Y / np.hypot(1, _A * _Y)
    powers = u ** np.arange(1, _FEATURES + 1)[:, None]
    errors = _beyond_second_order(powers)
    variances, axes = np.linalg.eigh((errors * _GAUSSIAN) @ errors.T)
    # The two faintest combinations hang on single samples far out in the tails.
    return powers @ _GAUSSIAN, (axes / np.sqrt(variances))[:, 2:]


def _non_gaussianity(kernel: Kernel, W: Array) -> Array:
    """Each source's distance from a Gaussian, in standard errors, in whichever way it differs."""
    unit = W / np.linalg.norm(W, axis=1, keepdims=True)
    powers = kernel.outline(unit, _A, kernel.fastest_precision).powers[:, :_FEATURES]
    expected, whitener = _gaussian_powers()
    return np.asarray(
        math.sqrt(kernel.n_samples) * np.linalg.norm((powers - expected) @ whitener, axis=1)
    )


def _stability_error(W: Array, a: float, n_samples: int) -> Array:
    """The standard error of `Criterion.stability`, for Gaussian sources of these sizes."""
    y = np.linalg.norm(W, axis=1, keepdims=True) * _Y
    score = np.tanh(a * y)
    terms = a * (1 - score**2) * np.vecdot(W, W)[:, None] - score * y
    return np.asarray(np.sqrt(_beyond_second_order(terms) ** 2 @ _GAUSSIAN / n_samples))


def _weakest(distances: Array) -> NDArray[np.bool_]:
    """The largest set, of two or more, that a search among so many Gaussians could have found."""
    bounds = 3 + 1.6 * np.sqrt(np.arange(1, len(distances) + 1))
    count = max(np.flatnonzero(np.sort(distances) < bounds) + 1, default=0)
    return np.asarray(distances < (bounds[count - 1] if count > 1 else 0))


def _named(chosen: NDArray[np.bool_]) -> str:
    numbers = [str(number) for number in np.flatnonzero(chosen)]
    if len(numbers) == 1:
        return f"Component {numbers[0]} is"
    if chosen.all():
        return f"All {len(numbers)} components are"
    if len(numbers) > 12:
        numbers[10:] = [f"{len(numbers) - 10} more"]
    return f"Components {', '.join(numbers[:-1])} and {numbers[-1]} are"


def diagnose(
    kernel: Kernel, criterion: Criterion, point: Point, order: Array
) -> dict[Diagnosis, str]:
    """Sentences on what is suspect. `order` permutes the rows of W into the result's numbers."""
    if len(point.W) < 2:
        return {}
    if criterion.uses_time:
        return _diagnose_time(kernel, criterion, point, order)
    notes, is_settled = {}, point.gradient_norm < _SETTLED
    distances = order @ _non_gaussianity(kernel, point.W)
    gaussian = _weakest(distances)
    if (stability := criterion.stability(point)) is not None:
        margins = order @ (stability / _stability_error(point.W, criterion.a, kernel.n_samples))
        remedy = f"Fit again with {_BY_DENSITY}, which learns each density."
        if (flat := (margins < -_SURE) & ~gaussian).any():
            notes[Diagnosis.sub_gaussian] = (
                f"{_named(flat)} flatter than a Gaussian, but this solver's density is peaked. "
                f"Such sources can stay mixed, even in a fit that has converged. {remedy}"
            )
        unseen = (np.abs(margins) < np.minimum(2 * _SURE, distances / 3)) & ~gaussian & ~flat
        if is_settled and unseen.sum() > 1:
            notes[Diagnosis.skewed] = (
                f"{_named(unseen)} skewed or uneven in a way that this solver's density cannot "
                f"see, so they may still be mixed. {remedy}"
            )
    if is_settled and gaussian.any():
        finding = (
            f"{_named(gaussian)} too close to Gaussian to be told apart with "
            f"{kernel.n_samples:,} samples: any mixture of them fits about as well. Do not "
            "interpret them one by one."
        )
        if have_different_spectra(kernel, (order @ point.W)[gaussian]):
            notes[Diagnosis.coloured_gaussian] = (
                f"{finding} Their spectra differ: fit again with {_BY_TIME}, which uses that."
            )
        else:
            notes[Diagnosis.gaussian] = f"{finding} {_MORE_DATA}"
    return notes


def _diagnose_time(
    kernel: Kernel, criterion: Criterion, point: Point, order: Array
) -> dict[Diagnosis, str]:
    remedy = f"Fit again with {_BY_DENSITY}, which tells sources apart by their densities."
    if len(kernel.edges) > kernel.n_samples:
        finding = "These samples have no time order, and so no time structure for this solver"
        return {Diagnosis.no_time_structure: f"{finding} to separate sources by. {remedy}"}
    alike = order @ criterion.alike_in_time(point) > 0
    if not alike.any() or point.gradient_norm > _SETTLED_IN_TIME:
        return {}
    finding = (
        f"{_named(alike)} too alike in spectrum, and in when they are loud, to be told apart: "
        "this solver needs time structure, and they may still be mixed."
    )
    distances = order @ _non_gaussianity(kernel, point.W)
    # Many mixed sources look Gaussian whatever they are, so only a few are taken at their word.
    if alike.mean() < 0.5 and _weakest(distances[alike]).all():
        return {Diagnosis.gaussian: f"{finding} They are close to Gaussian too. {_MORE_DATA}"}
    return {Diagnosis.no_time_structure: f"{finding} {remedy}"}
