"""Where a variable's pixels lie, from its coordinates and its projection."""

import math
import re

import numpy as np

from ..errors import InputError
from ..meaning import Grid
from .cf_axes import LONGITUDE, Axis, Layout, compass_point
from .cf_mapping import mapping_crs, mapping_of, only_mapping, satellite_height, stated_crs
from .cf_places import DEGREES, UNEVENNESS, Floats, disagrees, fitted_grid, in_degrees, places_of
from .crs import checked_crs
from .damage import printable
from .source import Source
from .variables import Archive, Variable
from .world import Transform, fits_degrees, has_area

METRES = {
    **dict.fromkeys(("m", "meter", "metre"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometre"), 1e3),
    **dict.fromkeys(("ft", "foot", "feet", "international_foot"), 0.3048),
    **dict.fromkeys(("us_survey_foot", "us_survey_feet", "us survey foot"), 1200 / 3937),
    **dict.fromkeys(("nautical_mile", "nmi"), 1852.0),
}
RADIANS = {
    **dict.fromkeys(("rad", "radian"), 1.0),
    **dict.fromkeys(("mrad", "milliradian"), 1e-3),
    **dict.fromkeys(("urad", "\u00b5rad", "\u03bcrad", "microrad", "microradian"), 1e-6),
    **dict.fromkeys(("deg", "degree"), math.pi / 180),
}
SPHERE = 6_371_000  # Metres.
WIDEST_SCAN = 0.2  # Radians from the middle of a geostationary view.
AGREEMENT = 2  # Pixels between a projection and the longitudes and latitudes beside it.


class _NotUnderstoodError(Exception):
    """Says why a variable has no grid."""


def note_no_place(source: Source, cause: str) -> None:
    if source.options.world is None:
        source.note(f"{cause}, so the picture has no place on a map; add a world file and --crs")


def grid_of(
    archive: Archive, variable: Variable, layout: Layout, fixed: dict[int, int], source: Source
) -> Grid | None:
    """By its axes. Longitudes and latitudes for each pixel check those, or stand in for them."""
    mapping, given = mapping_of(archive, variable), source.options.crs
    is_geographic = layout.east is not None and layout.east.direction == LONGITUDE
    if not (mapping or is_geographic):
        mapping = only_mapping(archive)
    # The caller puts the user's projection in place of the file's, which may then be anything.
    crs = given or _crs(archive, variable, mapping, layout)
    grid, cause = None, "the file has no coordinates that are understood"
    try:
        if layout.east and layout.north and is_geographic:
            return _geographic(layout.east, layout.north, crs, source)
        if layout.east and layout.north:
            grid = Grid(crs, _projected(layout.east, layout.north, mapping, crs, source))
        elif len(table := archive.attributes.numbers("gdal_geotransform_table")) == 6:
            c, a, b, f, d, e = table
            grid = Grid(crs, (a, b, c, d, e, f)) if has_area((a, b, c, d, e, f)) else None
    except _NotUnderstoodError as error:
        cause = str(error)
    places = None if grid and given else places_of(archive, variable, layout, fixed)
    if places and not (grid and crs and not disagrees(places, grid, AGREEMENT)):
        for candidate in filter(None, (crs, None if given else DEGREES)):
            if fitted := fitted_grid(places, candidate):
                return _within_a_turn(
                    fitted, variable.shape[layout.columns], variable.shape[layout.rows]
                )
        cause = "the longitudes and latitudes form no even grid in a projection that is known"
        if grid and crs:
            grid, cause = None, "the projection disagrees with the file's longitudes and latitudes"
    if not grid:
        note_no_place(source, cause)
    elif mapping and not crs:
        name = printable(mapping.attributes.text("grid_mapping_name") or mapping.name)
        source.note(f"the grid mapping '{name}' is incomplete or not understood")
    return grid


def _crs(archive: Archive, variable: Variable, mapping: Variable | None, layout: Layout) -> str:
    if not mapping:
        if layout.east and layout.east.direction == LONGITUDE:
            return ""
        return stated_crs(variable.attributes) or stated_crs(archive.attributes)
    factor, unit = _unit_of(layout.east.coordinate) if layout.east else (1.0, "")
    height = mapping.attributes.number("perspective_point_height", 0)
    metres = RADIANS[unit] * height if unit in RADIANS else METRES.get(unit, 1.0)
    return mapping_crs(mapping.attributes, factor * metres) or stated_crs(archive.attributes)


def _geographic(east: Axis, north: Axis, crs: str, source: Source) -> Grid:
    if any(_unit_of(axis.coordinate)[1] in METRES for axis in (east, north)):
        raise _NotUnderstoodError("the longitudes or latitudes have a unit of length")
    longitudes = np.unwrap(in_degrees(east.coordinate, _centres(east)), period=360)
    latitudes = in_degrees(north.coordinate, _centres(north))
    options = source.options
    if np.abs(latitudes).max() > 90.01 and not (options.crs or options.world):
        if compass_point(north.coordinate):
            raise InputError(
                f"the latitudes reach {max(latitudes, key=abs):g}, which is not on the Earth; "
                "mend the file, or place it with a world file and --crs"
            )
        return Grid("", _transform(east, longitudes, north, latitudes))
    parsed = checked_crs(crs) if crs else None
    if parsed and parsed.is_geographic and parsed.is_derived and not options.crs:
        if compass_point(east.coordinate):
            source.note("it is not clear whether the coordinates are about the rotated pole")
            return Grid("", _transform(east, longitudes, north, latitudes))
    elif not (parsed and parsed.is_geographic):
        crs = DEGREES
    if not _is_even(latitudes) and np.abs(latitudes).max() < 90 and not options.crs:
        # Ocean models space their rows as Mercator's map does.
        northings = SPHERE * np.arcsinh(np.tan(np.radians(latitudes)))
        if _is_even(northings) and not (parsed and parsed.is_geographic and parsed.is_derived):
            middle = round(float(longitudes.mean()))
            eastings = SPHERE * np.radians(longitudes - middle)
            crs = f"+proj=merc +lon_0={(middle + 180) % 360 - 180} +R={SPHERE}"
            return Grid(crs, _transform(east, eastings, north, northings))
    grid = Grid(crs, _transform(east, longitudes, north, latitudes))
    sides = (len(longitudes), len(latitudes))[:: 1 if north.place < east.place else -1]
    return grid if options.crs else _within_a_turn(grid, *sides)


def _within_a_turn(grid: Grid, width: int, height: int) -> Grid:
    """A grid from 340 E to 20 E runs from -20, and not to 380."""
    if not checked_crs(grid.crs).is_geographic:
        return grid
    a, b, c, d, e, f = grid.transform
    for turn in (0, -360, 360):
        if fits_degrees(transform := (a, b, c + turn, d, e, f), width, height):
            return Grid(grid.crs, transform)
    return Grid("", grid.transform)


def _projected(
    east: Axis, north: Axis, mapping: Variable | None, crs: str, source: Source
) -> Transform:
    x, y = (_in_map_units(axis, crs, mapping, source) for axis in (east, north))
    # The FCI's Level 1 user guide counts the azimuth angle westward, against CF and PROJ.
    is_fci = east.coordinate.attributes.text("long_name") == "azimuth angle encoded as column" or (
        mapping is not None and mapping.name == "mtg_geos_projection"
    )
    if is_fci and _unit_of(east.coordinate)[1] in RADIANS:
        if x[-1] > x[0]:
            source.note("x is taken to grow westward, as the FCI's does; check the coastlines")
        x = -x
    return _transform(east, x, north, y)


def _in_map_units(axis: Axis, crs: str, mapping: Variable | None, source: Source) -> Floats:
    factor, unit = _unit_of(axis.coordinate)
    values, name = _centres(axis) * factor, printable(axis.coordinate.name)
    stated = printable(axis.coordinate.attributes.text("units"))
    unknown = _NotUnderstoodError(f"the unit '{stated}' of the axis '{name}' is not understood")
    parsed = checked_crs(crs) if crs else None
    if parsed and parsed.is_geographic:
        if unit not in ("", *RADIANS) and not compass_point(axis.coordinate):
            raise unknown
        degrees = values * math.degrees(RADIANS[unit]) if unit in RADIANS else values
        return np.unwrap(degrees, period=360)
    height = satellite_height(crs) if crs else None
    if not height and mapping:
        height = mapping.attributes.number("perspective_point_height", 0)
    if not unit and height and np.abs(values).max() < WIDEST_SCAN:
        unit = "rad"
    if unit in RADIANS and height:  # A scan angle, which PROJ takes times the satellite's height.
        values = values * (RADIANS[unit] * height)
    elif unit in METRES:
        values = values * METRES[unit]
    elif not parsed:
        return values
    elif unit:
        raise unknown
    elif values.min() in (0, 1) and np.ptp(values) == len(values) - 1:
        raise _NotUnderstoodError(f"the axis '{name}' only counts pixels")
    else:
        if abs(values[1] - values[0]) < 100:  # Such steps could as well be kilometres.
            source.note(f"the axis '{name}' has no unit, and is taken to have the projection's")
        return values
    return values / parsed.axis_info[0].unit_conversion_factor if parsed else values


def _unit_of(coordinate: Variable) -> tuple[float, str]:
    """A factor and a name, as in "100 km". The name is empty where there is no unit."""
    units = coordinate.attributes.text("units").lower()
    found = re.fullmatch(r"(\d{1,9}(?:\.\d+)?(?:e[-+]?\d)?)?[ *]*(.*?)s?", units[:40], re.DOTALL)
    return (float(found[1] or 1), found[2]) if found else (1.0, units)


def _centres(axis: Axis) -> Floats:
    centres = axis.coordinate.unpacked((slice(None),))
    if len(centres) < 2 or not np.isfinite(centres).all():
        name = printable(axis.coordinate.name)
        raise _NotUnderstoodError(f"the axis '{name}' has missing values, or only one")
    return centres


def _is_even(centres: Floats) -> bool:
    even, step = np.linspace(centres[0], centres[-1], len(centres), retstep=True)
    return bool(np.abs(centres - even).max() < UNEVENNESS * abs(step))


def _spacing(axis: Axis, centres: Floats) -> tuple[float, float]:
    """The outer edge of the first pixel, and the step."""
    if not _is_even(centres):
        raise _NotUnderstoodError(f"the steps of '{printable(axis.coordinate.name)}' are uneven")
    step = float(centres[-1] - centres[0]) / (len(centres) - 1)
    return float(centres[0]) - step / 2, step


def _transform(east: Axis, eastings: Floats, north: Axis, northings: Floats) -> Transform:
    (x, dx), (y, dy) = _spacing(east, eastings), _spacing(north, northings)
    transform = (dx, 0.0, x, 0.0, dy, y) if north.place < east.place else (0.0, dx, x, dy, 0.0, y)
    if not has_area(transform):
        raise _NotUnderstoodError("the axes give the pixels no size")
    return transform
