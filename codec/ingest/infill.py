"""Fills missing samples with smooth code values, so that a hole's edge costs no bytes or ringing.

Each scale is filled from the means of the one above. Beyond SPACING, a grid of points is used.
"""

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.raster import Samples

from .rows import Strip
from .survey import SPACING

MARGIN = 2 * SPACING  # What lies further off has almost no effect.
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
    """Return the means. What a weight lacks of 1 is taken from the scale above."""
    if steps:
        coarse = _filled(_halved(sums), _halved(weights), steps - 1, beyond)
        beyond = _doubled(coarse, sums.shape)
    elif beyond is None:
        beyond = np.zeros_like(sums)
    return np.asarray((sums + np.maximum(1 - weights, 0) * beyond) / np.maximum(weights, 1))


def without_holes(component: Samples, missing: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Fill a whole component at once, for work that holds it in memory."""
    values = component.astype(np.float64)
    if missing.any():
        values[missing], weights = 0, (~missing).astype(np.float32)
        usual = np.full((1, 1), values.sum() / max(1, weights.sum()), np.float32)
        smooth = _filled(
            values.astype(np.float32), weights, max(component.shape).bit_length(), usual
        )
        values[missing] = smooth[missing]
    return values


class Infill:
    def __init__(self, points: Samples, missing: NDArray[np.bool_], usual: int) -> None:
        """`points` has every SPACINGth pixel's code value. If all are missing, `usual` serves."""
        self._far = []
        for channel in range(points.shape[2]):
            weights = (~missing[..., channel]).astype(np.float32)
            steps, last = max(weights.shape).bit_length(), np.full((1, 1), usual, np.float32)
            self._far.append(_filled(points[..., channel] * weights, weights, steps, last))

    def fill(self, codes: Strip, missing: Strip) -> Samples:
        """Return the strip's inner rows, filled. The strip has MARGIN rows around them."""
        filled, first = codes.inner.copy(), (codes.top - codes.above) // SPACING
        rows = slice(codes.above, codes.above + codes.height)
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
                    codes.rows[window] * weights, weights, SPACING.bit_length() - 1, beyond
                )[rows, left - start : left - start + _PIECE]
                filled[:, left : left + _PIECE, channel][holes] = np.rint(smooth[holes])
        return filled
