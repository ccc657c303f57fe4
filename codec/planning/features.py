"""The criteria sets that look at the picture: RANGE, EDGE and PATTERN. Each marks positions."""

import numpy as np
from numpy.typing import NDArray

from ..pyramids.derivative import filtered, gradient
from ..rules.fitting import Floats

Marks = NDArray[np.bool_]

# If a larger share of a picture came first, none of it would gain.
_EDGE_SHARE, _PATTERN_SHARE = 0.05, 0.15
_SHADES = 255
_TRIMMING = 24  # It is in shades, at the finest level. Noise and fine texture are not edges.
_OCTAVES = 3
_WIDEST_WINDOW = 48
_FARTHEST_TEXTURE = 0.4  # It is a mean difference in log amplitude.
_LIKENESS = 0.8  # It is a normalised cross-correlation.


def within(values: Floats, low: float, high: float) -> Marks:
    with np.errstate(over="ignore"):
        return (values >= np.float32(low)) & (values <= np.float32(high))


def shades_of(values: Floats, reference: Floats) -> Floats:
    """Scale values so that nearly all of `reference` runs from 0 to 255. Gaps take the middle."""
    known = reference[abs(reference) < 1e36]
    low, high = np.percentile(known, (0.5, 99.5)) if known.size else (0, 0)
    shades = (values.astype(np.float64) - low) * (_SHADES / (high - low or 1))
    return np.nan_to_num(shades, nan=_SHADES / 2).clip(-_SHADES, 2 * _SHADES).astype(np.float32)


def _clear_of_gaps(values: Floats, margin: int) -> Marks:
    import cv2

    square = np.ones((2 * margin + 1,) * 2, np.uint8)
    return np.asarray(cv2.dilate(np.isnan(values).astype(np.uint8), square) == 0)


def on_edges(values: Floats) -> Marks:
    if min(values.shape) < 2:
        return np.zeros(values.shape, bool)
    shades = np.rint(shades_of(values, values)).astype(np.int64)
    sizes = gradient(filtered(shades, _TRIMMING)) * _clear_of_gaps(values, 3)
    return np.asarray(sizes > np.quantile(sizes, 1 - _EDGE_SHARE))


def _amplitudes(shades: Floats) -> list[Floats]:
    """Return the gradient's magnitudes across and down in each octave. Brightness has no effect."""
    import cv2

    blurred = (cv2.GaussianBlur(shades, (0, 0), 0.7 * 2**octave) for octave in range(_OCTAVES))
    return [
        np.asarray(abs(cv2.Sobel(each, -1, *way, ksize=1)), np.float32) * 2**octave
        for octave, each in enumerate(blurred)
        for way in ((1, 0), (0, 1))
    ]


def like(values: Floats, sample: Floats) -> Marks:
    """Mark where the texture is that of the sample, and where the sample itself recurs."""
    import cv2

    shades, patch = shades_of(values, values), shades_of(sample, values)
    window = min(patch.shape[1], _WIDEST_WINDOW), min(patch.shape[0], _WIDEST_WINDOW)
    pairs = zip(_amplitudes(shades), _amplitudes(patch), strict=True)
    gaps = [abs(np.log((cv2.blur(all_, window) + 1) / (own.mean() + 1))) for all_, own in pairs]
    distance = np.where(np.isnan(values), np.inf, np.mean(gaps, axis=0))
    nearest = np.quantile(distance, _PATTERN_SHARE, method="lower")
    marks = distance <= min(_FARTHEST_TEXTURE, nearest)
    (height, width), (high, wide) = shades.shape, patch.shape
    if patch.std() >= 1 and high <= height and wide <= width:
        likeness = cv2.matchTemplate(shades, patch, cv2.TM_CCOEFF_NORMED)
        corners = np.pad(likeness > _LIKENESS, ((0, high - 1), (0, wide - 1))).astype(np.float32)
        anchor, border = (wide - 1, high - 1), cv2.BORDER_CONSTANT
        marks |= cv2.boxFilter(corners, -1, (wide, high), None, anchor, False, border) > 0.5
    return np.asarray(marks)
