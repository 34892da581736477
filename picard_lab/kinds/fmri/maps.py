"""Components as fMRI users expect them. Every view and export takes its numbers from here."""

import threading
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached

from data_loaders.fmri.problem import FmriProblem
from data_loaders.fmri.space import template
from picard_core.arrays import Array
from picard_lab.kinds.fmri.anatomy import Anatomy, upright
from picard_lab.model.analysis import AnalysisState

THRESHOLD = 2.0


@dataclass(frozen=True, eq=False)
class Component:
    """A source in standard deviations over the mask, with its heavier tail positive."""

    z: Array
    scale: float  # the source is scale * z
    weights: Array  # of the signals, scaled so that time course times z is the component

    @classmethod
    def of(cls, analysis: AnalysisState[FmriProblem], index: int) -> "Component":
        source = analysis.source(index)
        scale = float(np.copysign(source.std(), source**2 @ source))
        return cls(source / scale, scale, scale * analysis.result.mixing[:, index])


def components(analysis: AnalysisState[FmriProblem]) -> list[Component]:
    return [Component.of(analysis, index) for index in range(analysis.n_components)]


def z_maps(analysis: AnalysisState[FmriProblem]) -> Array:
    return np.array([each.z for each in components(analysis)])


def courses_of(analysis: AnalysisState[FmriProblem]) -> list[Array]:
    """For each subject, of shape (volumes, components)."""
    weights = np.column_stack([each.weights for each in components(analysis)])
    return [loadings @ weights for loadings in analysis.problem.loadings]


def subject_maps(analysis: AnalysisState[FmriProblem], subject: int) -> Array:
    """By dual regression, of shape (components, voxels), with the signs of the group's maps."""
    weights = np.column_stack([each.weights for each in components(analysis)])
    return analysis.problem.subject_maps(weights, subject)


def course_correlations(analysis: AnalysisState[FmriProblem]) -> Array:
    """Between the components, as the mean over subjects of Fisher's z, turned back."""
    each = [np.atleast_2d(np.corrcoef(courses.T)) for courses in courses_of(analysis)]
    return np.asarray(np.tanh(np.mean(np.arctanh(np.clip(each, -1 + 1e-9, 1 - 1e-9)), axis=0)))


def own_anatomy(problem: FmriProblem) -> Anatomy:
    """On the mean image. If the mean was removed from the data, the mask stands in for it."""
    grid, mean = problem.grid, problem.mean_volume
    affine = upright(grid.affine, grid.shape)
    spread = problem.subjects[0].survey.spread
    shows_anatomy = np.median(mean[problem.mask]) > 0.5 * np.median(spread[problem.mask])
    background = mean if shows_anatomy else 1.0 * problem.mask
    return Anatomy.around(problem.mask, affine, background, affine, sides_known=grid.code > 0)


# An entry goes when its problem does.
@cached(WeakKeyDictionary(), key=lambda problem: problem, lock=threading.Lock())
def anatomy_of(problem: FmriProblem) -> Anatomy:
    """On the template in MNI space, and on the mean image otherwise."""
    if not problem.in_template_space:
        return own_anatomy(problem)
    grid = problem.grid
    affine = upright(grid.affine, grid.shape)
    return Anatomy.around(problem.mask, affine, *template(), sides_known=grid.code > 0)


def first_time_course(
    analysis: AnalysisState[FmriProblem], index: int
) -> tuple[Array, float | None]:
    """Of the first subject, with its sample rate."""
    step = analysis.problem.repetition_times[0]
    return courses_of(analysis)[0][:, index], 1 / step if step else None


def cleaned_images(analysis: AnalysisState[FmriProblem]) -> Any:
    """One image, or a list for a group."""
    problem, result = analysis.problem, analysis.result
    images = [
        problem.cleaned(result.unmixing, result.mixing, analysis.excluded, subject)
        for subject in range(len(problem.subjects))
    ]
    return images if len(images) > 1 else images[0]
