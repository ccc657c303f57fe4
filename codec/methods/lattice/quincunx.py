"""The quincunx wavelet pyramid, in place. Each level halves the samples, like a chessboard.

The report's filters (its table 5-1) are the 9/7 pair under McClellan's transform, so they are the
9/7 lifting steps with the mean of four neighbours in place of two. That inverts at any border.
"""

from functools import cache

import numpy as np

from ...kernels.constants import Bytes
from ..filters import GAIN, LIFTS
from ..quantisers import Reals

_LEVELS = 8
_SIDES, _CORNERS = ((0, 1), (2, 1), (1, 0), (1, 2)), ((0, 0), (0, 2), (2, 0), (2, 2))


def depth(shape: tuple[int, ...]) -> int:
    """Count the levels. They come in pairs, and a pair needs two rows and two columns."""
    return min(_LEVELS, 2 * (min(shape) - 1).bit_length())


def _level(component: Reals, level: int) -> tuple[Reals, np.ndarray, np.ndarray]:
    """Return the square grid that a level works on, and where its low and high samples are."""
    grid = component[:: 1 << level // 2, :: 1 << level // 2]
    rows, columns = np.arange(len(grid))[:, None] % 2 == 1, np.arange(grid.shape[1]) % 2 == 1
    if level % 2:
        return grid, ~rows & ~columns, rows & columns
    return grid, rows == columns, rows != columns


def _lift(grid: Reals, level: int, where: np.ndarray, weight: float) -> None:
    padded, (rows, columns) = np.pad(grid, 1, "reflect"), grid.shape
    around = _CORNERS if level % 2 else _SIDES
    grid += weight / 2 * where * sum(padded[y : y + rows, x : x + columns] for y, x in around)


def analyse(component: Reals, levels: int) -> Reals:
    component = component.copy()
    for level in range(levels):
        grid, low, high = _level(component, level)
        for stage, weight in enumerate(LIFTS):
            _lift(grid, level, low if stage % 2 else high, weight)
        grid[low] *= GAIN
        grid[high] /= GAIN
    return component


def synthesise(component: Reals, levels: int) -> Reals:
    component = component.copy()
    for level in reversed(range(levels)):
        grid, low, high = _level(component, level)
        grid[low] /= GAIN
        grid[high] *= GAIN
        for stage, weight in reversed(list(enumerate(LIFTS))):
            _lift(grid, level, low if stage % 2 else high, -weight)
    return component


def classes(shape: tuple[int, ...], levels: int) -> Bytes:
    """Return each coefficient's level. The finest is 0, and the low subband has `levels`."""
    result = np.full(shape, levels, np.float64)
    for level in range(levels):
        grid, _, high = _level(result, level)
        grid[high] = level
    return result.astype(np.uint8)


@cache
def gains(levels: int) -> Reals:
    """Return the effect on the picture of an error of 1 in each class."""
    side = 8 << levels // 2
    kinds, norms = classes((side, side), levels), []
    for kind in range(levels + 1):
        places, impulse = np.argwhere(kinds == kind), np.zeros(kinds.shape)
        impulse[tuple(places[np.abs(places - side // 2).sum(1).argmin()])] = 1
        norms.append(np.linalg.norm(synthesise(impulse, levels)))
    return np.array(norms)
