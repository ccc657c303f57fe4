"""Grids from a longitude and a latitude for each pixel, where those are regular on some map."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.geo.crs import checked_crs
from skydrip.imaging.geo.transform import Transform, has_area
from skydrip.imaging.meaning import Grid

from .axes import LATITUDE, LONGITUDE, Layout, compass_point, coordinates_of, direction_of
from .variables import Archive, Variable

UNEVENNESS = 0.1  # A coordinate may lie this share of a pixel from its place on an even grid.
MOST_POINTS = 200  # No more than this are read along a side.
DEGREES = "EPSG:4326"

Floats = NDArray[np.float64]


class Places(NamedTuple):
    """The centres of a lattice of pixels. All four have its shape, with NaN for no place."""

    columns: Floats
    rows: Floats
    longitudes: Floats
    latitudes: Floats


def in_degrees(coordinate: Variable, values: Floats) -> Floats:
    """Return a coordinate's values in degrees east or north."""
    if coordinate.attributes.text("units").lower().startswith("rad"):
        return np.degrees(values)
    return -values if compass_point(coordinate) in ("w", "s") else values


def lattice(length: int) -> slice:
    """Return evenly spaced pixels along a side, as near to both ends as can be."""
    step = math.ceil(length / MOST_POINTS)
    return slice((length - 1) % step // 2, length, step)


def places_of(
    archive: Archive, variable: Variable, layout: Layout, fixed: dict[int, int]
) -> Places | None:
    """Sample the places of pixels from two-dimensional coordinates."""
    found: dict[str, Floats] = {}
    for coordinate in coordinates_of(archive, variable):
        direction = direction_of(coordinate) if len(coordinate.shape) > 1 else None
        if direction not in (LONGITUDE, LATITUDE) or direction in found:
            continue
        if (values := _sampled(coordinate, variable, layout, fixed)) is not None:
            limit = 720 if direction == LONGITUDE else 90.001  # Beyond it are undeclared fills.
            found[str(direction)] = np.where(np.abs(values) <= limit, values, np.nan)
    if len(found) < 2:
        return None
    height, width = variable.shape[layout.rows], variable.shape[layout.columns]
    columns, rows = np.meshgrid(*(np.arange(0.5, side)[lattice(side)] for side in (width, height)))
    return Places(columns, rows, found[LONGITUDE], found[LATITUDE])


def _sampled(
    coordinate: Variable, variable: Variable, layout: Layout, fixed: dict[int, int]
) -> Floats | None:
    sides = list(zip(variable.dimensions, variable.shape, strict=True))
    picture, index, order = [layout.rows, layout.columns], list[int | slice](), []
    for side in zip(coordinate.dimensions, coordinate.shape, strict=True):
        if own := [place for place in picture if sides[place] == side and place not in order]:
            order.append(own[0])
            index.append(lattice(side[1]))
        elif side[1] == 1 or (side in sides and sides.index(side) in fixed):
            index.append(0 if side[1] == 1 else fixed[sides.index(side)])
        else:
            return None
    if len(order) != 2:
        return None
    values = in_degrees(coordinate, coordinate.unpacked(tuple(index)))
    return values if order == picture else values.T


def fitted_grid(places: Places, crs: str) -> Grid | None:
    """Fit an even grid in a projection to the places. Return None unless every pixel lies on it."""
    x, y = _projected(places, crs)
    known = np.isfinite(x) & np.isfinite(y)
    if known.sum() < 4:
        return None
    terms = np.column_stack([places.columns[known], places.rows[known], np.ones(known.sum())])
    solution, _, rank, _ = np.linalg.lstsq(terms, np.column_stack([x[known], y[known]]))
    if rank < 3:
        return None
    reach = np.abs(solution[:2]) * terms[:, :2].max(axis=0)[:, None]
    for axis, slight in enumerate((reach < UNEVENNESS / 4 * np.abs(solution[:2]).max(axis=0)).T):
        # Rounding must not leave an upright grid slightly turned.
        solution[2, axis] += terms[:, :2].mean(axis=0)[slight] @ solution[:2, axis][slight]
        solution[:2, axis][slight] = 0
    a, b, c, d, e, f = (float(f"{term:.12g}") for term in solution.T.ravel())
    transform = (a, b, c, d, e, f)
    if not has_area(transform) or np.nanmax(_misses(places, x, y, transform)) > UNEVENNESS:
        return None
    return Grid(crs, transform)


def disagrees(places: Places, grid: Grid, pixels: float) -> bool:
    """Return whether most places are more than `pixels` from where the grid has them."""
    x, y = _projected(places, grid.crs)
    if checked_crs(grid.crs).is_geographic:
        a, b, c = grid.transform[:3]
        x = x - 360 * np.round((x - a * places.columns - b * places.rows - c) / 360)
    misses = _misses(places, x, y, grid.transform)
    misses = misses[np.isfinite(places.longitudes + places.latitudes)]
    return bool(misses.size and (misses <= pixels).mean() < 0.5)


def _misses(places: Places, x: Floats, y: Floats, transform: Transform) -> Floats:
    a, b, c, d, e, f = transform
    x, y, area = x - c, y - f, a * e - b * d
    across, down = (e * x - b * y) / area - places.columns, (a * y - d * x) / area - places.rows
    return np.maximum(np.abs(across), np.abs(down))


def _projected(places: Places, crs: str) -> tuple[Floats, Floats]:
    import pyproj

    x, y, parsed = places.longitudes, places.latitudes, checked_crs(crs)
    if crs != DEGREES:
        try:
            to_map = pyproj.Transformer.from_crs(DEGREES, parsed, always_xy=True)
        except pyproj.exceptions.ProjError:
            return x * np.nan, y * np.nan
        x, y = (np.where(np.isfinite(each), each, np.nan) for each in to_map.transform(x, y))
    return _unwrapped(x) if parsed.is_geographic else x, y


def _unwrapped(longitudes: Floats) -> Floats:
    """Remove the jump at 180 or 360 degrees, even where some longitudes are missing."""
    if not len(known := np.argwhere(np.isfinite(longitudes))):
        return longitudes
    expected = np.full(longitudes.shape, longitudes[tuple(known[0])])
    for axis, index in enumerate(np.indices(longitudes.shape)):
        steps = (np.diff(longitudes, axis=axis) + 180) % 360 - 180
        if (steps := steps[np.isfinite(steps)]).size:
            expected += np.median(steps) * (index - known[0][axis])
    turns: Floats = np.round((expected - longitudes) / 360)
    return longitudes + 360 * turns
