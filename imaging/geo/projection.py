"""Convert between a picture's pixels and longitude and latitude, in degrees on WGS 84."""

import math
from functools import lru_cache

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..meaning import Grid
from .crs import checked_crs

Floats = NDArray[np.float64]

_ROUND_TRIP = 0.1  # Degrees by which a place may miss itself, projected and back.
_PROBE_LONGITUDES, _PROBE_LATITUDES = (-1.0, 0.0, 1.0), (-40.0, 10.0, 60.0)


def wrapped(longitudes: ArrayLike, west: float = -180) -> Floats:
    """Return the same meridians, within the turn that starts at `west`."""
    return (np.asarray(longitudes, np.float64) - west) % 360 + west


class Projection:
    """The conversion between a picture's pixels and places on the Earth.

    Columns and rows count from the first pixel's outer corner, so its centre is 0.5, 0.5.

    NaN stands for no place: space beside a disc, or the far side of the Earth.
    """

    def __init__(self, grid: Grid, width: int, height: int) -> None:
        self.grid, self.width, self.height = grid, width, height
        crs = checked_crs(grid.crs)
        try:
            self._to_map = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
            self._to_earth = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise InputError(
                "the picture's projection cannot be tied to the Earth; "
                "upload it again with --crs, or use pixels"
            ) from error
        self._centre = self._coordinates(np.array(width / 2), np.array(height / 2))
        # On a cylindrical map, this is the change of x in one turn of the Earth.
        self.cylinder = self._measure_cylinder()
        self._turn = self.cylinder or (360.0 if crs.is_geographic else None)

    def places(self, columns: ArrayLike, rows: ArrayLike) -> tuple[Floats, Floats]:
        """Return longitudes from -180 up to 180, and latitudes."""
        longitudes, latitudes = _apply(self._to_earth, *self._coordinates(*_pair(columns, rows)))
        on_earth = np.abs(latitudes) <= 90 + 1e-9
        return _where(on_earth, wrapped(longitudes), latitudes.clip(-90, 90))

    def pixels(self, longitudes: ArrayLike, latitudes: ArrayLike) -> tuple[Floats, Floats]:
        """Return columns and rows, which may be outside the picture."""
        longitudes, latitudes = _pair(longitudes, latitudes)
        x, y = _apply(self._to_map, longitudes, latitudes)
        # Some projections fold what they cannot see onto what they can.
        east, north = _apply(self._to_earth, x, y)
        miss = np.hypot(wrapped(east - longitudes) * np.cos(np.radians(north)), north - latitudes)
        if self._turn:
            x = x - np.floor((x - self._centre[0]) / self._turn + 0.5) * self._turn
        a, b, c, d, e, f = self.grid.transform
        x, y, determinant = x - c, y - f, a * e - b * d
        columns, rows = (e * x - b * y) / determinant, (a * y - d * x) / determinant
        return _where(miss < _ROUND_TRIP, columns, rows)

    def _coordinates(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self.grid.transform
        return a * columns + b * rows + c, d * columns + e * rows + f

    def _measure_cylinder(self) -> float | None:
        # There are two tries, since the map's own edge may pass between the probes of one.
        for middle in (20, 110):
            probes = np.meshgrid(np.add(_PROBE_LONGITUDES, middle), _PROBE_LATITUDES)
            x, y = _apply(self._to_map, *probes)
            steps = np.diff(x)
            step = float(steps.mean())
            if step > 0 and max(np.ptp(steps), *np.ptp(x, 0), *np.ptp(y, 1)) < 1e-7 * step:
                return 360 * step
        return None


@lru_cache(maxsize=16)
def projection_of(grid: Grid | None, width: int, height: int) -> Projection:
    """Return a picture's projection, or raise `InputError` if it has no place on the Earth."""
    if grid is None:
        raise InputError(
            "the picture has no map coordinates; "
            "use pixels, or upload it again with a world file and --crs"
        )
    if not grid.crs:
        raise InputError(
            "the picture's grid names no projection; use pixels, or upload it again with --crs"
        )
    return Projection(grid, width, height)


def _pair(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    one, other = np.broadcast_arrays(np.asarray(first, np.float64), np.asarray(second, np.float64))
    return one, other


def _where(sound: NDArray[np.bool_], first: Floats, second: Floats) -> tuple[Floats, Floats]:
    return np.where(sound, first, math.nan), np.where(sound, second, math.nan)


def _apply(transformer: pyproj.Transformer, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Transform points, with NaN in place of PROJ's infinity, which arithmetic would warn of."""
    x, y = _pair(*transformer.transform(x, y))
    return _where(np.isfinite(x) & np.isfinite(y), x, y)
