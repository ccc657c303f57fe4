"""Smooth levels for the places that have none, so that a hole has no edge to cost bytes or ring.

Each scale is filled from the means of the one above. Beyond SPACING, that is a grid of points.
"""

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.raster import Samples

from .rows import Strip
from .survey import SPACING

MARGIN = 2 * SPACING  # What lies further off has next to no say.
_PIECE = 1024

Floats = NDArray[np.float32]


def _halved(values: Floats) -> Floats:
    if any(side % 2 for side in values.shape):
        values = np.pad(values, [(0, side % 2) for side in values.shape])
    rows = values[::2] + values[1::2]
    return rows[:, ::2] + rows[:, 1::2]


def _doubled(values: Floats, shape: tuple[int, ...]) -> Floats:
    for _ in range(2):
        padded = np.concatenate((values[:1], values, values[-1:]))
        near = 0.75 * values
        values = np.empty((2 * len(near), near.shape[1]), np.float32)
        values[::2], values[1::2] = near + 0.25 * padded[:-2], near + 0.25 * padded[2:]
        values = values.T
    return values[: shape[0], : shape[1]]


def _filled(sums: Floats, weights: Floats, steps: int, beyond: Floats | None = None) -> Floats:
    """Means, with the part of each weight that is short of 1 taken from the scale above."""
    if steps:
        coarse = _filled(_halved(sums), _halved(weights), steps - 1, beyond)
        beyond = _doubled(coarse, sums.shape)
    elif beyond is None:
        beyond = np.zeros_like(sums)
    return np.asarray((sums + np.maximum(1 - weights, 0) * beyond) / np.maximum(weights, 1))


def without_holes(plane: Samples, missing: NDArray[np.bool_]) -> NDArray[np.float64]:
    """A whole plane at once, for work that holds it in memory."""
    values = plane.astype(np.float64)
    if missing.any():
        values[missing], weights = 0, (~missing).astype(np.float32)
        usual = np.full((1, 1), values.sum() / max(1, weights.sum()), np.float32)
        smooth = _filled(values.astype(np.float32), weights, max(plane.shape).bit_length(), usual)
        values[missing] = smooth[missing]
    return values


class Infill:
    def __init__(self, points: Samples, missing: NDArray[np.bool_], usual: int) -> None:
        """`points` are the levels of every SPACINGth pixel; `usual` stands in if none has one."""
        self._far = []
        for channel in range(points.shape[2]):
            weights = (~missing[..., channel]).astype(np.float32)
            steps, last = max(weights.shape).bit_length(), np.full((1, 1), usual, np.float32)
            self._far.append(_filled(points[..., channel] * weights, weights, steps, last))

    def fill(self, levels: Strip, missing: Strip) -> Samples:
        """The strip's inner rows, filled. It has MARGIN rows around them."""
        filled, first = levels.inner.copy(), (levels.top - levels.above) // SPACING
        rows = slice(levels.above, levels.above + levels.height)
        for channel, far in enumerate(self._far):
            for left in range(0, filled.shape[1], _PIECE):
                holes = missing.inner[:, left : left + _PIECE, channel]
                if not holes.any():
                    continue
                start = max(0, left - MARGIN)
                window = np.s_[:, start : left + _PIECE + MARGIN, channel]
                weights = (~missing.rows[window]).astype(np.float32)
                high, wide = (-(-side // SPACING) for side in weights.shape)
                beyond = far[first : first + high, start // SPACING : start // SPACING + wide]
                smooth = _filled(
                    levels.rows[window] * weights, weights, SPACING.bit_length() - 1, beyond
                )[rows, left - start : left - start + _PIECE]
                filled[:, left : left + _PIECE, channel][holes] = np.rint(smooth[holes])
        return filled
