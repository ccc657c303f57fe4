"""Put a GRIB field's values in rows from the north and columns from the west, and on the map."""

import math
from typing import NamedTuple

import numpy as np

from skydrip.imaging.errors import InputError
from skydrip.imaging.geo.crs import declared_crs
from skydrip.imaging.geo.transform import has_area
from skydrip.imaging.meaning import Grid
from skydrip.imaging.raster import RasterSpec, Samples

from ..damage import damaged, printable
from .decoding import Keys
from .projections import PROJECTION_KEYS, projection_of
from .times import Note

_LATITUDES = ("latitudeOfFirstGridPointInDegrees", "latitudeOfLastGridPointInDegrees")
_LONGITUDES = ("longitudeOfFirstGridPointInDegrees", "longitudeOfLastGridPointInDegrees")
_STEPS = ("iDirectionIncrementInDegrees", "jDirectionIncrementInDegrees")
_LENGTHS = (
    ("DxInMetres", "DiInMetres", "xDirectionGridLengthInMetres"),
    ("DyInMetres", "DjInMetres", "yDirectionGridLengthInMetres"),
)
GRID_KEYS = (
    *(*PROJECTION_KEYS, *_LATITUDES, *_LONGITUDES, *_STEPS, *_LENGTHS[0], *_LENGTHS[1]),
    *("scanningMode", "X1", "Y1", "dx", "XpInGridLengths", "YpInGridLengths"),
)
IN_DEGREES = ("regular_ll", "regular_gg", "rotated_ll", "rotated_gg")

# These are the scanning mode's flags. Edition 1 has only the first three.
_WESTWARD, _NORTHWARD, _BY_COLUMNS, _ALTERNATING, _STAGGERED = 0x80, 0x40, 0x20, 0x10, 0x0F
_ROUNDING = 0.002  # Degrees. Edition 1 states thousandths.
_SIGN_BIT = 32.768  # Degrees. Some writers of edition 1 give a step a sign, which it cannot have.
_METEOSAT_DISC = 11_137_496.552  # Metres across: 3,712 pixels, of which the Earth takes 3,622.
_METEOSAT_SHARE = 3622 / 3712


class _Axis(NamedTuple):
    low: float  # The westernmost or southernmost centre.
    high: float
    step: float


def arranged(
    values: Samples, spec: RasterSpec, keys: Keys, note: Note
) -> tuple[Samples, Grid | None]:
    """Return the values in a new array with north up and east to the right, and their grid."""
    mode = keys.get("scanningMode", 0) & (0xE0 if keys["edition"] == 1 else 0xFF)
    lines = values.reshape(-1, spec.height if mode & _BY_COLUMNS else spec.width)
    if mode & _ALTERNATING:
        lines = lines.copy()
        lines[1::2] = lines[1::2, ::-1]
    rows = lines.T if mode & _BY_COLUMNS else lines
    rows = rows[:: -1 if mode & _NORTHWARD else 1, :: -1 if mode & _WESTWARD else 1]
    kind, grid, turn = keys.get("gridType", "unknown"), None, 0
    try:
        crs = "" if mode & _STAGGERED else projection_of(keys)
        if crs and kind in IN_DEGREES:
            across, turn = _from_180_west(_longitudes(keys, spec.width, mode, note), spec, keys)
            grid = _grid(crs, across, _latitudes(keys, spec.height, mode, note))
        elif crs and kind == "space_view":
            grid = _full_disc(crs, spec, keys)
        elif crs:
            grid = _grid(crs, *_projected(crs, spec, keys, mode, note))
    except KeyError:  # The message marks one of the grid's numbers as missing.
        grid, turn = None, 0
    if grid is None:
        note(
            f"the GRIB message's grid ({printable(kind)}) is not understood, so it is not on a map"
        )
    whole = np.empty(rows.shape)
    return np.concatenate([rows[:, turn:], rows[:, :turn]], axis=1, out=whole), grid


def _grid(crs: str, across: _Axis, up: _Axis) -> Grid | None:
    west, north = across.low - across.step / 2, up.high + up.step / 2
    transform = (float(across.step), 0.0, west, 0.0, -float(up.step), north)
    known = declared_crs(crs)
    return Grid(known, transform) if known and has_area(transform) else None


def _stated_step(keys: Keys, axis: int, from_corners: float) -> float | None:
    step: float | None = keys.get(_STEPS[axis])
    if step and keys["edition"] == 1 and step > _SIGN_BIT:
        spellings = (step, step - _SIGN_BIT, 2 * _SIGN_BIT - step)
        return min(spellings, key=lambda each: abs(each - from_corners))
    return step or None


def _step(span: float, count: int, stated: float | None, noun: str, note: Note) -> float:
    """Return a grid's step in degrees.

    The corners decide, since a step is often rounded and sometimes wrong.
    """
    if count == 1:
        return stated or 1.0
    step = span / (count - 1)
    if stated and abs(step - stated) > min(_ROUNDING, max(stated / 100, _ROUNDING / 2)):
        note(
            f"the GRIB message says that its {noun} are {stated:g} degrees apart, but its corners "
            f"make that {step:g}; the corners are followed"
        )
    return step


def _latitudes(keys: Keys, count: int, mode: int, note: Note) -> _Axis:
    first, last = (keys[name] for name in _LATITUDES)
    if count > 1 and (last == first or (last > first) != bool(mode & _NORTHWARD)):
        raise _contradiction("rows")
    span = abs(last - first)
    stated = _stated_step(keys, 1, span / max(1, count - 1))
    return _Axis(min(first, last), max(first, last), _step(span, count, stated, "rows", note))


def _longitudes(keys: Keys, count: int, mode: int, note: Note) -> _Axis:
    west, east = (keys[name] for name in _LONGITUDES[:: -1 if mode & _WESTWARD else 1])
    span = east - west if east > west else 360 - (west - east) % 360
    stated = _stated_step(keys, 0, span / max(1, count - 1))
    if stated and count > 1:

        def fits(other: float) -> bool:
            return bool(abs(other / (count - 1) - stated) < min(_ROUNDING, stated / 10))

        if not fits(span):
            if fits(360 - span):
                raise _contradiction("columns")
            # A grid may repeat its first columns, or name its last by another turn.
            span = next(filter(fits, (span + 360, span - 360)), span)
    return _Axis(west, west + span, _step(span, count, stated, "columns", note))


def _contradiction(noun: str) -> InputError:
    return damaged("GRIB file", f"its corners and its scanning mode disagree on how its {noun} run")


def _from_180_west(across: _Axis, spec: RasterSpec, keys: Keys) -> tuple[_Axis, int]:
    """Shift a global grid that runs on to 360 so that it starts at 180 W, as GDAL does."""
    west, step = across.low, across.step
    excess, turn = step * spec.width - 360, 0
    if excess > step / 4:
        return across, 0
    runs_on = west + step >= 180 or max(keys[name] for name in _LONGITUDES) - step >= 180
    if abs(excess) < step / 4 and west < 180 and runs_on and keys["gridType"] == "regular_ll":
        turn = math.ceil((180 - west) / step - 1e-9) % spec.width
    west += turn * step
    west -= 360 if west >= 180 or turn else 0
    return _Axis(west, west + across.high - across.low, step), turn


def _projected(
    crs: str, spec: RasterSpec, keys: Keys, mode: int, note: Note
) -> tuple[_Axis, _Axis]:
    import pyproj

    steps = [abs(keys[next(filter(keys.__contains__, names), "")]) for names in _LENGTHS]
    counts = spec.width, spec.height
    signs = -1 if mode & _WESTWARD else 1, 1 if mode & _NORTHWARD else -1
    if keys["gridType"] == "transverse_mercator":
        first = keys["X1"] / 100, keys["Y1"] / 100
    elif not declared_crs(crs):
        first = math.nan, math.nan
    else:
        if abs(farthest := max((keys.get(name, 0) for name in _LATITUDES), key=abs)) > 90:
            raise damaged("GRIB file", f"its grid has a corner at latitude {farthest:g}")
        to_map = pyproj.Proj(crs)
        first = to_map(keys[_LONGITUDES[0]], keys[_LATITUDES[0]])
        if keys["gridType"] == "mercator":  # Only this grid states both corners.
            last = to_map(keys[_LONGITUDES[1]], keys[_LATITUDES[1]])
            equator = 4 * to_map(90, 0)[0]
            spans = [
                sign * (end - start) for sign, start, end in zip(signs, first, last, strict=True)
            ]
            spans[0] += equator * max(
                spans[0] <= 0, round((steps[0] * spec.width - spans[0]) / equator)
            )
            if spans[1] <= 0 < spec.height - 1:
                raise _contradiction("rows")
            steps = [_mercator_step(*axis, note) for axis in zip(spans, counts, steps, strict=True)]
    across, up = (
        _Axis(min(start, end), max(start, end), step)
        for start, sign, count, step in zip(first, signs, counts, steps, strict=True)
        for end in [start + sign * (count - 1) * step]
    )
    return across, up


def _mercator_step(span: float, count: int, stated: float, note: Note) -> float:
    if count == 1 or abs(span - stated * (count - 1)) < stated / 2:
        return stated
    note("the GRIB message's steps disagree with its corners; the corners are followed")
    return span / (count - 1)


def _full_disc(crs: str, spec: RasterSpec, keys: Keys) -> Grid | None:
    """Return the grid of Meteosat's full disc.

    Producers do not agree on how to describe any other view.
    """
    centred = max(abs(keys[f"{axis}pInGridLengths"] - spec.width / 2) for axis in "XY") <= 1
    if spec.width != spec.height or not centred:
        return None
    if abs(keys["dx"] - _METEOSAT_SHARE * spec.width) > 1 + spec.width / 1000:
        return None
    step = _METEOSAT_DISC / spec.width
    axis = _Axis((step - _METEOSAT_DISC) / 2, (_METEOSAT_DISC - step) / 2, step)
    return _grid(crs, axis, axis)
