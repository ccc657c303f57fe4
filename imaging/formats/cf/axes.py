"""Which way a variable's dimensions run, by the CF conventions or failing that by name."""

import posixpath
import re
from typing import NamedTuple

from .variables import Archive, Variable

LONGITUDE, LATITUDE, X, Y = "longitude", "latitude", "x", "y"
_BY_NAME = {
    **dict.fromkeys(("lon", "lons", "long", "longitude", "nav_lon"), LONGITUDE),
    **dict.fromkeys(("lat", "lats", "latitude", "nav_lat"), LATITUDE),
    **dict.fromkeys(("x", "projection_x_coordinate", "projection_x_angular_coordinate"), X),
    **dict.fromkeys(("y", "projection_y_coordinate", "projection_y_angular_coordinate"), Y),
    **dict.fromkeys(("grid_longitude", "rlon", "easting", "geox"), X),
    **dict.fromkeys(("grid_latitude", "rlat", "northing", "geoy"), Y),
}
_BANDS = re.compile(r"bands?|channels?|rgba?|colou?rs?", re.IGNORECASE)


class Axis(NamedTuple):
    place: int  # This is its position among the variable's dimensions.
    direction: str
    coordinate: Variable


class Layout(NamedTuple):
    """The positions of a picture's axes among a variable's dimensions.

    Rows come before columns, as they are stored.
    """

    rows: int
    columns: int
    channels: int | None
    east: Axis | None = None
    north: Axis | None = None


def direction_of(variable: Variable) -> str | None:
    text = variable.attributes.text
    if found := _BY_NAME.get(text("standard_name")):
        return found
    if point := compass_point(variable):
        return LONGITUDE if point in "ew" else LATITUDE
    names = (text("long_name"), variable.name, text("_CoordinateAxisType"), text("axis"))
    return next(filter(None, (_BY_NAME.get(name.lower()) for name in names)), None)


def compass_point(variable: Variable) -> str:
    """Return the "n" of "degrees_north", and so on. Empty for any other unit."""
    units = variable.attributes.text("units").lower()
    found = re.fullmatch(r"deg(?:rees?)?[_ ]?(e|east|w|west|n|north|s|south)", units)
    return found[1][0] if found and units not in ("degree", "degrees", "degs") else ""


def layout_of(archive: Archive, variable: Variable, projected: bool) -> Layout:
    axes = _axes(archive, variable)
    pairs = [(X, Y), (LONGITUDE, LATITUDE)]
    for eastward, northward in pairs if projected else reversed(pairs):
        east, north = axes.get(eastward), axes.get(northward)
        if east and north and east.place != north.place:
            rows, columns = sorted((east.place, north.place))
            return Layout(rows, columns, _channels(variable, rows, columns), east, north)
    shape, names = variable.shape, _names(variable)
    places = [place for place, name in enumerate(names) if name.lower() in _BY_NAME]
    if len(places) != 2:
        # A picture's channels come last, and so may a dimension of one that means nothing.
        few = len(shape) > 2 and shape[-1] <= 4 < min(shape[-3:-1])
        trailing = (few and (shape[-1] == 1 or not names[-1])) or _BANDS.fullmatch(names[-1])
        last = len(shape) - (2 if trailing and len(shape) > 2 else 1)
        places = [last - 1, last]
    return Layout(places[0], places[1], _channels(variable, *places))


def _names(variable: Variable) -> list[str]:
    return [posixpath.basename(dimension) for dimension in variable.dimensions]


def _channels(variable: Variable, rows: int, columns: int) -> int | None:
    for place, name in enumerate(_names(variable)):
        unnamed_last = not name and place == columns + 1 and variable.shape[place] <= 4
        if place not in (rows, columns) and (unnamed_last or _BANDS.fullmatch(name)):
            return place
    return None


def coordinates_of(archive: Archive, variable: Variable) -> list[Variable]:
    """Return the variables that may be its coordinates, the likeliest first."""
    own = [archive.variables.get(dimension) for dimension in variable.dimensions]
    usual = [
        archive.near(variable, spelling)
        for name in _BY_NAME
        for spelling in (name, name.capitalize(), name.upper())
    ]
    return list(filter(None, (*own, *archive.named_by(variable, "coordinates"), *usual)))


def _axes(archive: Archive, variable: Variable) -> dict[str, Axis]:
    """Return the one-dimensional coordinates, by direction."""
    axes: dict[str, Axis] = {}
    for coordinate in coordinates_of(archive, variable):
        if len(coordinate.shape) != 1:
            continue
        if not (direction := direction_of(coordinate)):
            continue
        places = [
            place
            for place, dimension in enumerate(variable.dimensions)
            if (dimension, variable.shape[place]) == (coordinate.dimensions[0], coordinate.shape[0])
        ]
        if places:
            # Where dimensions have no names and two are as long, the usual order decides.
            place = places[-1] if direction in (X, LONGITUDE) else places[-2:][0]
            axes.setdefault(direction, Axis(place, direction, coordinate))
    return axes
