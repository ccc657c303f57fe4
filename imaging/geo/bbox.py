"""Convert a box of longitudes and latitudes to the pixels that it touches, and back."""

import math

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..rect import Rect
from .box import Box
from .projection import Floats, Projection, wrapped

_EDGE_POINTS, _INNER_POINTS = 2049, 129  # Along a side.
_EDGE_TOLERANCE = 1e-3  # Pixels. A box that ends on a pixel's edge does not take the next one.
_SEAM = 0.05  # Pixels by which the two ends of a global grid may fail to meet.
_MERCATOR_POLE = 89.9999


def regions_of(projection: Projection, box: Box) -> tuple[Rect, ...]:
    """Return the least region that holds all that the picture has of a box.

    Where the box crosses the seam of a global grid they are two, to be laid side by side.
    """
    _, b, _, d, _, _ = projection.grid.transform
    if projection.cylinder and not (b or d):
        regions = _on_cylinder(projection, box, projection.cylinder)
    else:
        regions = _by_search(projection, box)
    if regions:
        return regions
    seen = np.isfinite(projection.pixels(*_box_points(box))[0]).any()
    where = "outside the picture" if seen else "on the far side of the Earth from the picture"
    bounds = bounds_of(projection)
    remedy = f"choose one within {_outward(bounds)}" if bounds else "use pixels"
    raise InputError(f"the box {box} lies {where}; {remedy}")


def bounds_of(projection: Projection) -> Box | None:
    """Return about the least box around the picture, or None if none of it is on the Earth."""
    longitudes, latitudes = projection.places(*_picture_points(projection))
    # A disc's rim falls between its pixels' places, so look from the Earth's side as well.
    east, north = np.meshgrid(np.arange(-180.0, 180), np.arange(-90.0, 91))
    shown = _in_picture(projection, *projection.pixels(east, north))
    longitudes = np.unique(np.append(longitudes[np.isfinite(longitudes)], east[shown]))
    latitudes = np.append(latitudes[np.isfinite(latitudes)], north[shown])
    if len(longitudes) < 2 or not np.ptp(latitudes):
        return None
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    widest = int(gaps.argmax())
    sides = longitudes[(widest + 1) % len(gaps)], -wrapped(-longitudes[widest])
    left, right = (-180, 180) if gaps[widest] <= 1 else sides
    return Box(float(left), float(latitudes.min()), float(right), float(latitudes.max()))


def _outward(box: Box) -> str:
    sides = np.array([box.west, box.south, box.east, box.north]) * 100
    sides = np.append(np.floor(sides[:2] + _EDGE_TOLERANCE), np.ceil(sides[2:] - _EDGE_TOLERANCE))
    return ",".join(f"{side / 100 + 0:g}" for side in sides)


def _touched(low: float, high: float) -> tuple[int, int]:
    first = math.floor(low + _EDGE_TOLERANCE)
    return first, max(first + 1, math.ceil(high - _EDGE_TOLERANCE))


def _on_cylinder(projection: Projection, box: Box, turn: float) -> tuple[Rect, ...]:
    step, width = projection.grid.transform[0], projection.width
    around = turn / abs(step)  # Columns in one turn of the Earth.
    latitudes = np.clip([box.south, box.north], -_MERCATOR_POLE, _MERCATOR_POLE)
    columns, rows = projection.pixels(box.west if step > 0 else box.east, latitudes)
    if not np.isfinite(rows).all():
        return _by_search(projection, box)
    top, bottom = _touched(rows.min(), rows.max())
    length, start = around * box.span / 360, columns[0] % around
    whole, seam = Rect(0, 0, width, projection.height), round(around)
    parts = []
    for origin in (start - around, start):
        left, right = _touched(origin, origin + length)
        if not (part := Rect(left, top, right, bottom) & whole).empty:
            if part.width >= min(right - left, seam):  # One turn has it all.
                return (part,)
            parts.append(part)
    if len(parts) < 2:
        return tuple(parts)
    after, before = parts
    if width < seam or abs(around - seam) > _SEAM:  # The halves would not join.
        return (after._replace(right=before.right),)
    return before._replace(right=seam), after._replace(right=min(after.right, before.left))


def _by_search(projection: Projection, box: Box) -> tuple[Rect, ...]:
    """Find the region that a box touches.

    The box or the picture may be much the smaller, so this takes points of each and keeps those
    that lie in the other.
    """
    columns, rows = projection.pixels(*_box_points(box))
    own_columns, own_rows = _picture_points(projection)
    shown = _in_picture(projection, columns, rows)
    boxed = _in_box(box, *projection.places(own_columns, own_rows))
    columns = np.append(columns[shown], own_columns[boxed])
    rows = np.append(rows[shown], own_rows[boxed])
    if not len(columns):
        return ()
    left, right = _touched(columns.min(), columns.max())
    top, bottom = _touched(rows.min(), rows.max())
    whole = Rect(0, 0, projection.width, projection.height)
    region = Rect(min(left, whole.right - 1), min(top, whole.bottom - 1), right, bottom) & whole
    while (grown := _with_neighbours(projection, box, region) & whole) != region:
        region = grown
    return (region,)


def _with_neighbours(projection: Projection, box: Box, region: Rect) -> Rect:
    """Widen a region by a pixel on each side where the box goes on between two points."""
    left, top, right, bottom = region
    across: Floats = np.arange(left + 0.5, right, dtype=np.float64)
    down: Floats = np.arange(top + 0.5, bottom, dtype=np.float64)

    def reaches(columns: Floats | float, rows: Floats | float) -> bool:
        return bool(_in_box(box, *projection.places(columns, rows)).any())

    return Rect(
        left - reaches(left - 0.5, down),
        top - reaches(across, top - 0.5),
        right + reaches(right + 0.5, down),
        bottom + reaches(across, bottom + 0.5),
    )


def _unit_square() -> tuple[Floats, Floats]:
    """Return points of the unit square, close together on its edge and further apart within."""
    edge, inner = np.linspace(0, 1, _EDGE_POINTS), np.linspace(0, 1, _INNER_POINTS)
    lattices = np.meshgrid(edge, [0, 1]), np.meshgrid([0, 1], edge), np.meshgrid(inner, inner)
    x, y = (np.concatenate(axis, axis=None) for axis in zip(*lattices, strict=True))
    return x, y


def _box_points(box: Box) -> tuple[Floats, Floats]:
    x, y = _unit_square()
    return wrapped(box.west + x * box.span), box.south + y * (box.north - box.south)


def _picture_points(projection: Projection) -> tuple[Floats, Floats]:
    x, y = _unit_square()
    return x * projection.width, y * projection.height


def _in_picture(projection: Projection, columns: Floats, rows: Floats) -> NDArray[np.bool_]:
    return (
        (columns >= 0) & (columns <= projection.width) & (rows >= 0) & (rows <= projection.height)
    )


def _in_box(box: Box, longitudes: Floats, latitudes: Floats) -> NDArray[np.bool_]:
    eastward = wrapped(longitudes - box.west, 0)
    return (eastward <= box.span) & (latitudes >= box.south) & (latitudes <= box.north)
