"""Two sources, where the loss can be drawn."""

import numpy as np

from picard_core.arrays import Array
from picard_core.criterion import LIKELIHOOD
from picard_core.fitting import WhiteData
from picard_core.objective import Objective

_SCALE = 2.0  # about what the likelihood gives a peaky source of variance 1


def rotation(degrees: float) -> Array:
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cosine, -sine], [sine, cosine]])


def rotation_loss(data: WhiteData, degrees: float) -> float:
    return Objective(data.kernel, LIKELIHOOD).loss(_SCALE * rotation(degrees), np.ones(2))


def row_angles(W: Array) -> Array:
    """How far each row of each (2, 2) matrix has turned from the identity's, in degrees."""
    first, second = np.arctan2(W[..., 0, 1], W[..., 0, 0]), np.arctan2(-W[..., 1, 0], W[..., 1, 1])
    return np.degrees(np.unwrap([first, second]))


def landscape(white: Array, degrees: Array) -> Array:
    """The loss at [second row's angle, first row's angle], with their lengths at their best."""

    def row_costs(angles: Array) -> Array:
        Y = np.column_stack([np.cos(angles), np.sin(angles)]) @ white
        length = np.full((len(angles), 1), _SCALE)
        for _ in range(8):  # the best length makes E[psi(y) y] equal 1
            length /= np.mean(np.tanh(length * Y / 2) * length * Y, axis=1, keepdims=True) ** 0.75
        return np.mean(2 * np.log(np.cosh(length * Y / 2)), axis=1) - np.log(length[:, 0])

    angles = np.radians(degrees)
    area = np.maximum(np.abs(np.cos(angles[:, None] - angles)), 1e-6)
    return row_costs(angles + np.pi / 2)[:, None] + row_costs(angles) - np.log(area)
