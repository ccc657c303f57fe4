"""Where a variable's pixels lie, from its coordinates and its projection."""

import math

import numpy as np

from skydrip.imaging.errors import InputError
from skydrip.imaging.geo.crs import checked_crs
from skydrip.imaging.geo.transform import Transform, fits_degrees, has_area
from skydrip.imaging.meaning import Grid

from ..damage import printable
from ..metadata.notes import note_no_place
from ..source import InputFile
from .axes import LONGITUDE, Axis, Layout, compass_point
from .mapping import mapping_crs, mapping_of, only_mapping, satellite_height, stated_crs
from .places import DEGREES, Floats, disagrees, fitted_grid, in_degrees, places_of
from .spacing import METRES, RADIANS, axis_unit, centres_of, is_even, transform_of
from .variables import Archive, NotUnderstoodError, Variable

SPHERE = 6_371_000  # Metres.
WIDEST_SCAN = 0.2  # Radians from the middle of a geostationary view.
AGREEMENT = 2  # A projection may miss the file's longitudes and latitudes by this many pixels.


def grid_of(
    archive: Archive, variable: Variable, layout: Layout, fixed: dict[int, int], source: InputFile
) -> Grid | None:
    """Find a variable's grid from its axes.

    Longitudes and latitudes for each pixel check those, or stand in for them.
    """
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
    except NotUnderstoodError as error:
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
    factor, unit = axis_unit(layout.east.coordinate) if layout.east else (1.0, "")
    height = mapping.attributes.number("perspective_point_height", 0)
    metres = RADIANS[unit] * height if unit in RADIANS else METRES.get(unit, 1.0)
    return mapping_crs(mapping.attributes, factor * metres) or stated_crs(archive.attributes)


def _geographic(east: Axis, north: Axis, crs: str, source: InputFile) -> Grid:
    if any(axis_unit(axis.coordinate)[1] in METRES for axis in (east, north)):
        raise NotUnderstoodError("the longitudes or latitudes have a unit of length")
    longitudes = np.unwrap(in_degrees(east.coordinate, centres_of(east)), period=360)
    latitudes = in_degrees(north.coordinate, centres_of(north))
    options = source.options
    if np.abs(latitudes).max() > 90.01 and not (options.crs or options.world):
        if compass_point(north.coordinate):
            raise InputError(
                f"the latitudes reach {max(latitudes, key=abs):g}, which is not on the Earth; "
                "mend the file, or place it with a world file and --crs"
            )
        return Grid("", transform_of(east, longitudes, north, latitudes))
    parsed = checked_crs(crs) if crs else None
    if parsed and parsed.is_geographic and parsed.is_derived and not options.crs:
        if compass_point(east.coordinate):
            source.note("it is not clear whether the coordinates are about the rotated pole")
            return Grid("", transform_of(east, longitudes, north, latitudes))
    elif not (parsed and parsed.is_geographic):
        crs = DEGREES
    if not is_even(latitudes) and np.abs(latitudes).max() < 90 and not options.crs:
        # Ocean models space their rows as Mercator's map does.
        northings = SPHERE * np.arcsinh(np.tan(np.radians(latitudes)))
        if is_even(northings) and not (parsed and parsed.is_geographic and parsed.is_derived):
            middle = round(float(longitudes.mean()))
            eastings = SPHERE * np.radians(longitudes - middle)
            crs = f"+proj=merc +lon_0={(middle + 180) % 360 - 180} +R={SPHERE}"
            return Grid(crs, transform_of(east, eastings, north, northings))
    grid = Grid(crs, transform_of(east, longitudes, north, latitudes))
    sides = (len(longitudes), len(latitudes))[:: 1 if north.place < east.place else -1]
    return grid if options.crs else _within_a_turn(grid, *sides)


def _within_a_turn(grid: Grid, width: int, height: int) -> Grid:
    """Shift a grid into the usual longitudes.

    A grid from 340 E to 20 E runs from -20, and not to 380.
    """
    if not checked_crs(grid.crs).is_geographic:
        return grid
    a, b, c, d, e, f = grid.transform
    for turn in (0, -360, 360):
        if fits_degrees(transform := (a, b, c + turn, d, e, f), width, height):
            return Grid(grid.crs, transform)
    return Grid("", grid.transform)


def _projected(
    east: Axis, north: Axis, mapping: Variable | None, crs: str, source: InputFile
) -> Transform:
    x, y = centres_of(east), centres_of(north)
    across, down = (
        _map_unit(axis, centres, crs, mapping, source) for axis, centres in ((east, x), (north, y))
    )
    if crs and checked_crs(crs).is_geographic:
        x = np.unwrap(x, period=360 / across)
    # The FCI's Level 1 user guide counts the azimuth angle westward, against CF and PROJ.
    is_fci = east.coordinate.attributes.text("long_name") == "azimuth angle encoded as column" or (
        mapping is not None and mapping.name == "mtg_geos_projection"
    )
    if is_fci and axis_unit(east.coordinate)[1] in RADIANS:
        if x[-1] > x[0]:
            source.note("x is taken to grow westward, as the FCI's does; check the coastlines")
        across = -across
    return transform_of(east, x, north, y, (across, down))


def _map_unit(
    axis: Axis, centres: Floats, crs: str, mapping: Variable | None, source: InputFile
) -> float:
    """Return the axis's unit, in those of the projection."""
    factor, unit = axis_unit(axis.coordinate)
    name, stated = map(printable, (axis.coordinate.name, axis.coordinate.attributes.text("units")))
    unknown = NotUnderstoodError(f"the unit '{stated}' of the axis '{name}' is not understood")
    parsed, is_given = checked_crs(crs) if crs else None, source.options.crs is not None
    if parsed and parsed.is_geographic:
        if unit not in ("", *RADIANS) and not (compass_point(axis.coordinate) or is_given):
            raise unknown
        return factor * math.degrees(RADIANS.get(unit, RADIANS["deg"]))
    height = satellite_height(crs) if crs else None
    if not height and mapping:
        height = mapping.attributes.number("perspective_point_height", 0)
    if not unit and height and np.abs(centres).max() < WIDEST_SCAN:
        unit = "rad"
    # PROJ takes a scan angle times the satellite's height.
    if metres := RADIANS[unit] * height if unit in RADIANS and height else METRES.get(unit):
        return factor * metres / (parsed.axis_info[0].unit_conversion_factor if parsed else 1)
    if parsed and not is_given:
        if unit:
            raise unknown
        if centres.min() in (0, 1) and np.ptp(centres) == len(centres) - 1:
            raise NotUnderstoodError(f"the axis '{name}' only counts pixels")
        if abs(centres[1] - centres[0]) * factor < 100:  # Such steps could be kilometres.
            source.note(f"the axis '{name}' has no unit, and is taken to have the projection's")
    return factor
