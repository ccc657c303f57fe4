"""A grid in a dozen bytes for the common projections. See docs/specification/meaning.md."""

import math
import re
from typing import NamedTuple

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.meaning import Grid

from .meaning_fields import read_number, read_word, write_number, write_numbers, write_word
from .varint import Reader, varints

LONGEST_CRS = 4000  # The limit is in bytes.

_NONE, _TEXT, _EPSG, _WGS84, _GOES, _SPHERE, _ELLIPSOID, _SWEEP_X, _SWEEP_Y = range(9)
_TEMPLATES = {
    _NONE: "",
    _WGS84: "EPSG:4326",
    _GOES: "+proj=geos +sweep=x +lon_0={} +h=35786023 +ellps=GRS80",
    _SPHERE: "+proj=longlat +R={}",
    _ELLIPSOID: "+proj=longlat +a={} +rf={}",
    _SWEEP_X: "+proj=geos +sweep=x +lon_0={} +h={} +a={} +b={}",
    _SWEEP_Y: "+proj=geos +sweep=y +lon_0={} +h={} +a={} +b={}",
}
_SQUARE, _UPRIGHT, _ROTATED, _SHAPES = 0, 1, 2, 4

_GOES_HEIGHT = 35786023
_GOES_PIXEL = 2004.017288  # It is in metres, and spans 56 microradians from that height.
_GRS80 = (6378137.0, 6356752.31414)
_SAYS_NOTHING = {"no_defs", "type=crs", "units=m", "x_0=0", "y_0=0", "lat_0=0"}

# The corner and the step may each be off by this many pixels. Along a diagonal, that adds up to
# less than 0.001.
_SLACK = 0.0003
_DISC = 0.32 * _GOES_HEIGHT  # These metres are wider than a geostationary view.


class _System(NamedTuple):
    kind: int
    fields: bytes = b""
    span: float | None = None  # A picture can reach this far, in the system's units.


def _unit(kind: int) -> float:
    return _GOES_PIXEL if kind == _GOES else 1.0


def _proj_system(crs: str) -> _System | None:
    words = {re.sub(r"\.0$", "", word.removeprefix("+")) for word in crs.split()}
    terms = dict(word.partition("=")[::2] for word in words - _SAYS_NOTHING)
    projection, sweep = terms.pop("proj", ""), terms.pop("sweep", "y")
    if terms.get("ellps") == "GRS80" and projection == "geos":
        del terms["ellps"]
        terms = {"a": str(_GRS80[0]), "b": str(_GRS80[1]), **terms}
    try:
        values = {name: float(text) for name, text in terms.items()}
    except ValueError:
        return None
    if not all(map(math.isfinite, values.values())):
        return None
    if projection == "longlat" and values.keys() == {"R"}:
        return _System(_SPHERE, write_number(values["R"]), 360)
    if projection == "longlat" and values.keys() == {"a", "rf"}:
        return _System(_ELLIPSOID, write_numbers(values["a"], values["rf"]), 360)
    if projection != "geos" or sweep not in ("x", "y"):
        return None
    if "a" in values and values.get("rf"):
        values.setdefault("b", values["a"] * (1 - 1 / values.pop("rf")))
    if values.keys() != {"lon_0", "h", "a", "b"}:
        return None
    longitude, height, major, minor = (values[name] for name in ("lon_0", "h", "a", "b"))
    if (sweep, height, major) == ("x", _GOES_HEIGHT, _GRS80[0]) and abs(minor - _GRS80[1]) < 1e-3:
        return _System(_GOES, write_number(longitude), _DISC)
    kind = _SWEEP_X if sweep == "x" else _SWEEP_Y
    return _System(kind, write_numbers(longitude, height, major, minor), _DISC)


def _system(crs: str) -> _System:
    if not crs:
        return _System(_NONE)
    if crs == _TEMPLATES[_WGS84]:
        return _System(_WGS84, span=360)
    if code := re.fullmatch(r"EPSG:([1-9][0-9]{0,8})", crs):
        return _System(_EPSG, varints(int(code[1])))
    if len(crs.encode(errors="replace")) > LONGEST_CRS:
        raise LimitError(
            f"the projection's text is past the limit of {LONGEST_CRS:,} bytes; "
            "name a shorter one with --crs"
        )
    return _proj_system(crs) or _System(_TEXT, write_word(crs, LONGEST_CRS))


def _is_usable(transform: tuple[float, ...]) -> bool:
    a, b, _, d, e, _ = transform
    return all(map(math.isfinite, transform)) and 0 < abs(a * e - b * d) < math.inf


def _exact(grid: Grid, system: _System) -> bytes:
    a, b, c, d, e, f = grid.transform
    if b or d or system.kind == _GOES:
        shape, numbers = _ROTATED, [a, c, f, e, b, d]
    else:
        shape, numbers = (_SQUARE, [a, c, f]) if e == -a else (_UPRIGHT, [a, c, f, e])
    return varints(system.kind * _SHAPES + shape) + system.fields + write_numbers(*numbers)


def _tidied(grid: Grid, system: _System) -> bytes | None:
    """Write the grid without the rounding noise of the source file's arithmetic."""
    a, b, c, d, e, f = (each / _unit(system.kind) for each in grid.transform)
    if b or d or system.span is None:
        return None
    pixel, span = min(abs(a), abs(e)), system.span / _unit(system.kind)
    drift = _SLACK * pixel * min(1, pixel / span)
    across, down = write_number(a, drift), write_number(-e, drift)
    corner = write_number(c, _SLACK * pixel) + write_number(f, _SLACK * pixel)
    shape, last = (_SQUARE, b"") if across == down else (_UPRIGHT, write_number(e, drift))
    return varints(system.kind * _SHAPES + shape) + system.fields + across + corner + last


def write_grid(grid: Grid) -> bytes:
    if not _is_usable(grid.transform):
        raise InputError("the picture's grid gives its pixels no size; mend its georeferencing")
    system = _system(grid.crs)
    if tidied := _tidied(grid, system):
        # It is kept only if it is stable, because a header must read and write back unchanged.
        again = _read(Reader(tidied, "a grid"))
        if _is_usable(again.transform) and _tidied(again, system) == tidied:
            return tidied
    return _exact(grid, system)


def _read(reader: Reader) -> Grid:
    kind, shape = divmod(reader.number(_SWEEP_Y * _SHAPES + _ROTATED), _SHAPES)
    if shape > _ROTATED:
        raise reader.damaged("its grid has an unknown shape")
    if kind == _TEXT:
        crs = read_word(reader, LONGEST_CRS)
    elif kind == _EPSG:
        crs = f"EPSG:{reader.number()}"
    else:
        crs = re.sub("{}", lambda _: repr(read_number(reader)).removesuffix(".0"), _TEMPLATES[kind])
    unit = 1.0 if shape == _ROTATED else _unit(kind)
    a, c, f = (read_number(reader) * unit for _ in range(3))
    e = -a if shape == _SQUARE else read_number(reader) * unit
    b, d = (read_number(reader), read_number(reader)) if shape == _ROTATED else (0.0, 0.0)
    return Grid(crs, (a, b, c, d, e, f))


def read_grid(reader: Reader) -> Grid:
    grid = _read(reader)
    if not _is_usable(grid.transform):
        raise reader.damaged("its grid gives pixels no size")
    return grid
