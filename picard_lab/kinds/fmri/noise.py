"""Suggested labels, from the four features and the limits of ICA-AROMA (Pruim et al., 2015)."""

from functools import cache

import numpy as np
from nibabel.affines import voxel_sizes
from scipy import ndimage
from scipy.special import expit

from data_loaders.fmri.problem import FmriProblem
from data_loaders.fmri.space import Mask, VoxelGrid, template
from picard_core.arrays import Array
from picard_core.metrics import standard_rows
from picard_lab.kinds.fmri.maps import components, courses_of
from picard_lab.kinds.fmri.mixture import activity
from picard_lab.kinds.fmri.time_courses import power_spectrum
from picard_lab.model.analysis import AnalysisState, Suggestion, Suggestions

NOISE = ("Movement", "Ventricles", "High frequency")
# The line that parts movement from the rest: a constant, and weights of motion and of the edge.
_LINE = (-19.975, 9.951, 24.833)
_MOST_IN_VENTRICLES, _MOST_HIGH = 0.10, 0.35
_USUAL_MOTION = 0.35  # a network's correlation, which stands in where there is no file
_EDGE_MM, _SLOWEST_HZ = 10.0, 0.01


@cache
def _template_ventricles() -> Array:
    """What is dark and deep in the MNI152 image."""
    brain, affine = template()
    whole = ndimage.binary_fill_holes(ndimage.binary_closing(brain > 0, iterations=8))
    is_dark = brain < 0.55 * np.median(brain[brain > 0])
    is_deep = ndimage.distance_transform_edt(whole, voxel_sizes(affine)) > 23
    # The fissure between the hemispheres is as dark, and one voxel wide.
    regions = ndimage.label(ndimage.binary_opening(is_dark & is_deep, np.ones((2, 2, 2))))[0]
    is_large = np.bincount(regions.ravel()) > 100  # and so no speck of a sulcus
    return np.asarray(is_large[regions] & (regions > 0), np.float64)


def ventricles(grid: VoxelGrid) -> Mask:
    to_template = np.linalg.inv(template()[1]) @ grid.affine
    inside = ndimage.affine_transform(_template_ventricles(), to_template, 0, grid.shape, order=1)
    return np.asarray(inside > 0.5)


def edge(problem: FmriProblem) -> Mask:
    """Where a slab ends is no edge of the brain."""
    brain, sizes = ndimage.binary_fill_holes(problem.mask), voxel_sizes(problem.grid.affine)
    if brain.all():
        return ~brain
    return np.asarray(ndimage.distance_transform_edt(brain, sizes) <= max(_EDGE_MM, *sizes))


def _spatial_shares(analysis: AnalysisState[FmriProblem]) -> tuple[Array, Array]:
    """Of each thresholded map: at the edge, and in the ventricles."""
    problem = analysis.problem
    fluid = problem.in_template_space and ventricles(problem.grid)[problem.mask]
    rim, shares = edge(problem)[problem.mask], []
    for each in components(analysis):
        size = np.abs(each.z) * (activity(each.z) > 0.5)
        total, in_fluid = size.sum() or 1.0, (size * fluid).sum()
        shares.append([size[rim].sum() / max(total - in_fluid, 1e-9), in_fluid / total])
    at_edge, in_ventricles = np.array(shares).T
    return np.minimum(at_edge, 1), in_ventricles


def _high_frequency(courses: Array, step: float) -> Array | None:
    """Where half of the power lies below, from 0 at 0.01 Hz to 1 at Nyquist's frequency."""
    frequencies, power = power_spectrum(courses.T, step)
    if (kept := frequencies > _SLOWEST_HZ).sum() < 8:
        return None
    sums = power[:, kept].cumsum(axis=1)
    halfway = frequencies[kept][np.argmax(sums >= sums[:, -1:] / 2, axis=1)]
    return np.asarray((halfway - _SLOWEST_HZ) / (frequencies[-1] - _SLOWEST_HZ))


def _following_motion(problem: FmriProblem, subject: int, courses: Array) -> Array | None:
    """The highest correlation with any parameter or its change, a volume earlier or later too."""
    if (motion := problem.motion(subject)) is None:
        return None
    both = np.hstack(
        [problem.filtered(motion, subject), np.diff(motion, axis=0, prepend=motion[:1])]
    )
    model = np.hstack(
        [both, np.pad(both[1:], ((0, 1), (0, 0))), np.pad(both[:-1], ((1, 0), (0, 0)))]
    )
    found = [standard_rows(courses.T**power) @ standard_rows(model.T**power).T for power in (1, 2)]
    return np.asarray(np.abs(np.hstack(found)).max(axis=1))


def _mean_of_known(values: list[Array | None]) -> Array | None:
    known = [each for each in values if each is not None]
    return np.mean(known, axis=0) if known else None


def suggest(analysis: AnalysisState[FmriProblem]) -> Suggestions:
    """A score passes 0.5 where ICA-AROMA's rule takes the component for noise."""
    problem, every = analysis.problem, courses_of(analysis)
    at_edge, in_ventricles = _spatial_shares(analysis)
    motion = _mean_of_known([_following_motion(problem, at, own) for at, own in enumerate(every)])
    steps = zip(every, problem.repetition_times, strict=True)
    high = _mean_of_known([_high_frequency(own, step) for own, step in steps if step])
    following = _USUAL_MOTION if motion is None else motion
    scores, missing = {"Movement": expit(_LINE[0] + _LINE[1] * following + _LINE[2] * at_edge)}, []
    if motion is None:
        missing.append("There is no file of head motion, so movement is judged by the edge alone.")
    if problem.in_template_space:
        scores["Ventricles"] = expit((in_ventricles - _MOST_IN_VENTRICLES) / 0.025)
    else:
        missing.append("The scan is not in MNI space, so the ventricles are not known.")
    if high is None:
        missing.append("High frequencies are not judged, for want of volumes or a repetition time.")
    else:
        scores["High frequency"] = expit((high - _MOST_HIGH) / 0.04)
    found = []
    for index in range(analysis.n_components):
        own = {label: float(values[index]) for label, values in scores.items()}
        own["Signal"] = 1 - max(own.values())
        # The place tells more than the spectrum, and motion is often fast too.
        label = next((name for name in NOISE if own.get(name, 0) > 0.5), "Signal")
        found.append(Suggestion(label, own[label], own))
    return Suggestions("ICA-AROMA's rules", "score", found, missing)
