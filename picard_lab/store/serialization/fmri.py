"""The mask, the grid and the loadings are kept, with the mean image. The volumes are not."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_loaders.arrays.limits import check_size
from data_loaders.fmri.problem import FmriProblem, Subject
from data_loaders.problem import Array
from picard_lab.store.serialization.serializer import (
    Extras,
    Serializer,
    cautioned,
    fingerprint,
    position,
)


def _fingerprint(subject: Subject) -> Array:
    """Of the mean image, and of one voxel over time."""
    survey = subject.survey
    liveliest = np.unravel_index(survey.spread.argmax(), survey.spread.shape)
    series = subject.volumes[liveliest]
    return np.concatenate([fingerprint(survey.mean.ravel()) / survey.mean.size, series])


def _split(problem: FmriProblem) -> tuple[FmriProblem, Extras]:
    spread = np.mean([subject.survey.spread for subject in problem.subjects], axis=0)
    extras = {"mean": problem.mean_volume.astype(np.float32), "spread": spread.astype(np.float32)}
    subjects = [replace(each, volumes=_fingerprint(each)) for each in problem.subjects]
    return replace(problem, subjects=subjects), extras


def _join(problem: FmriProblem, extras: Extras, today: FmriProblem | None) -> FmriProblem:
    offered = today.subjects if today and today.mask.shape == problem.mask.shape else []
    fingerprints = [_fingerprint(subject) for subject in offered]
    found = [position(subject.volumes, fingerprints) for subject in problem.subjects]
    subjects = [
        replace(
            subject,
            volumes=_rebuilt(problem, extras, index) if at is None else offered[at].volumes,
        )
        for index, (at, subject) in enumerate(zip(found, problem.subjects, strict=True))
    ]
    problem = replace(problem, subjects=subjects)
    if None not in found:
        return problem
    return cautioned(
        problem,
        "The maps and time courses are exact. The volumes, cleaned ones too, are rebuilt from "
        "them and the mean image: they lack what the reduction left out.",
    )


def _rebuilt(problem: FmriProblem, extras: Extras, subject: int) -> NDArray[Any]:
    loadings = np.pad(problem.loadings[subject], ((problem.dummies.get(subject, 0), 0), (0, 0)))
    check_size("This series", problem.mask.size * len(loadings), "Run it again.")
    series = (loadings @ problem.matrix).T
    series *= (extras["spread"][problem.mask] / np.maximum(np.ptp(series, axis=1), 1e-30))[:, None]
    volumes = np.repeat(extras["mean"][..., None], len(loadings), axis=3)
    volumes[problem.mask] += series
    return volumes


SERIALIZER = Serializer(_split, _join)
