"""Colour transforms, from red, green and blue to brightness and two differences."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Components = NDArray[np.float64]  # [channel, row, column]


class Colour(NamedTuple):
    forward: Callable[[Components], Components]
    inverse: Callable[[Components], Components]
    # Each is the effect on the picture of an error of 1 in a component, relative to the first.
    gains: tuple[float, ...]


def _linear(rows: list[list[float]]) -> Colour:
    matrix = np.array(rows)
    inverse = np.linalg.inv(matrix)
    norms = np.linalg.norm(inverse, axis=0)
    return Colour(
        lambda components: np.tensordot(matrix, components, 1),
        lambda components: np.tensordot(inverse, components, 1),
        tuple((norms / norms[0]).round(3).tolist()),
    )


def _lift(components: Components) -> Components:
    red, green, blue = components
    orange = red - blue
    purple = blue + orange // 2
    return np.stack([purple + (green - purple) // 2, orange, green - purple])


def _unlift(components: Components) -> Components:
    brightness, orange, greenness = np.rint(components)
    purple = brightness - greenness // 2
    blue = purple - orange // 2
    return np.stack([blue + orange, greenness + purple, blue])


# Its rows are orthogonal and of equal length, so one quantiser suits all components. Brightness
# keeps its range.
ORTHONORMAL = _linear(
    [[1 / 3, 1 / 3, 1 / 3], [6**-0.5, 0, -(6**-0.5)], [-(18**-0.5), 2 * 18**-0.5, -(18**-0.5)]]
)
YIQ = _linear([[0.299, 0.587, 0.114], [0.596, -0.274, -0.322], [0.211, -0.523, 0.312]])
# YCoCg-R maps whole numbers to whole numbers and exactly back, for lossless methods.
REVERSIBLE = Colour(_lift, _unlift, (1, 0.408, 0.5))
