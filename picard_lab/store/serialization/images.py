"""The patches are the matrix. Of the whole images, a coarse copy is kept."""

import math
from dataclasses import replace

import numpy as np

from data_loaders.images.dataset import ImagesProblem
from picard_lab.store.serialization.serializer import (
    Extras,
    Serializer,
    cautioned,
    fingerprint,
    position,
)

_MOST_PIXELS = 250_000


def _split(problem: ImagesProblem) -> tuple[ImagesProblem, Extras]:
    images = problem.images
    step = math.ceil(math.sqrt(sum(image.size for image in images) / _MOST_PIXELS))
    extras = {
        "step": step,
        "shapes": [image.shape for image in images],
        "fingerprints": [fingerprint(image.ravel()) for image in images],
    }
    return replace(problem, images=[image[::step, ::step] for image in images]), extras


def _join(problem: ImagesProblem, extras: Extras, today: ImagesProblem | None) -> ImagesProblem:
    offered = today.images if today else []
    fingerprints = [fingerprint(image.ravel()) for image in offered]
    found = [position(wanted, fingerprints) for wanted in extras["fingerprints"]]
    images = [
        coarse[np.ix_(*(np.arange(size) // extras["step"] for size in shape))]
        if index is None
        else offered[index]
        for index, coarse, shape in zip(found, problem.images, extras["shapes"], strict=True)
    ]
    problem = replace(problem, images=images)
    if None in found and extras["step"] > 1:
        return cautioned(problem, "Whole images are shown from a coarse copy.")
    return problem


SERIALIZER = Serializer(_split, _join)
