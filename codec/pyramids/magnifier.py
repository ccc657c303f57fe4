"""Doubles a picture by its own self-similarity, and by interpolation where it has none.

A sample's children depend only on the samples within MARGIN of it.
"""

from itertools import product

import numpy as np

from .similarity import BLOCK, Reals, guess

MARGIN = BLOCK - 1
TOLERANCE = 0.05  # A formula counts for less as its misfit nears this.
_STRIP_SAMPLES = 1 << 18


def double(picture: Reals, tolerance: float = TOLERANCE) -> Reals:
    """Double [row, column] in size, or [frame, row, column] in size and rate.

    A `tolerance` of infinity uses only the dissertation's formula, and 0 uses only interpolation.
    """
    rows = picture.shape[-2]
    height = max(8 * MARGIN, _STRIP_SAMPLES * rows // picture.size)
    doubled = np.empty([2 * side for side in picture.shape])
    for top in range(0, rows, height):
        start = max(0, top - MARGIN)
        strip = _double(picture[..., start : top + height + MARGIN, :], tolerance)
        inner = strip[..., 2 * (top - start) : 2 * (top - start + height), :]
        doubled[..., 2 * top : 2 * (top + height), :] = inner
    return doubled


def _double(picture: Reals, tolerance: float) -> Reals:
    corners = [
        tuple(slice(start, None, 2) for start in starts)
        for starts in product((0, 1), repeat=picture.ndim)
    ]
    doubled = _interpolate(picture)
    children = np.stack([doubled[corner] for corner in corners])
    children = picture + _room(picture, children) * (children - picture)
    if tolerance:
        in_time = picture.ndim == 3
        found = guess(picture if in_time else picture[None], in_time)
        trust = np.where(np.isfinite(found.score), 1 - found.misfit / tolerance, 0).clip(0)
        similar = np.moveaxis(found.children, -1, 0).reshape(children.shape)
        children += trust.reshape(picture.shape) * (similar - children)
    for corner, child in zip(corners, children, strict=True):
        doubled[corner] = child
    return doubled


def _interpolate(picture: Reals) -> Reals:
    """Split each sample in two by the quartic that has its mean and its four neighbours' means."""
    for axis in range(picture.ndim):
        lines = np.moveaxis(picture, axis, 0)
        far = np.pad(lines, [(2, 2)] + [(0, 0)] * (lines.ndim - 1), "edge")
        slope = (22 * (far[3:-1] - far[1:-3]) - 3 * (far[4:] - far[:-4])) / 128
        lines = lines.repeat(2, 0)
        lines[::2] -= slope
        lines[1::2] += slope
        picture = np.moveaxis(lines, 0, axis)
    return picture


def _room(picture: Reals, children: Reals) -> Reals:
    """Return the share of its details that keeps each sample's children within the local range."""
    low = high = np.pad(picture, MARGIN, "edge")
    for axis, side in enumerate(picture.shape):
        near = [(*[slice(None)] * axis, slice(n, n + side)) for n in range(2 * MARGIN + 1)]
        low = np.minimum.reduce([low[each] for each in near])
        high = np.maximum.reduce([high[each] for each in near])
    room = np.ones(picture.shape)
    for limit, furthest in ((low, children.min(0)), (high, children.max(0))):
        reach = np.abs(furthest - picture)
        allowed = np.abs(limit - picture)
        room = np.minimum(room, np.divide(allowed, reach, out=room.copy(), where=reach > allowed))
    return room
