"""Turning a picture so that north is up and east is right, as far as its grid tells."""

import re
from dataclasses import replace
from typing import NamedTuple

from ..meaning import Grid
from ..raster import Raster

# These systems' coordinates grow westward and southward, as in southern Africa.
_SOUTH_ORIENTED = re.compile(
    r"axis=wsu|South.Orientated|^EPSG:(204[6-9]|205[0-5]|222[7-9]\d|293[78]\d)$"
)


class Orientation(NamedTuple):
    """The way to turn a picture.

    Rows and columns are swapped first, and then either may be reversed.
    """

    transposed: bool = False
    reverses_columns: bool = False
    reverses_rows: bool = False


def orientation_of(grid: Grid | None) -> Orientation:
    if grid is None:
        return Orientation()
    a, b, _, d, e, _ = grid.transform
    if not grid.crs and (a, b, d, e) == (1, 0, 0, 1):  # The pixels' own numbers are no map.
        return Orientation()
    transposed = abs(b * d) > abs(a * e)
    east, north = (b, d) if transposed else (a, e)
    sign = -1 if _SOUTH_ORIENTED.search(grid.crs) else 1
    return Orientation(transposed, sign * east < 0, sign * north > 0)


def north_up(raster: Raster) -> Raster:
    """Turn a raster so that north is up.

    Every sample keeps its value and its place on the Earth.
    """
    grid, samples = raster.meaning.grid, raster.samples
    if grid is None or not any(orientation := orientation_of(grid)):
        return raster
    a, b, c, d, e, f = grid.transform
    if orientation.transposed:
        samples, a, b, d, e = samples.swapaxes(0, 1), b, a, e, d
    height, width = samples.shape[:2]
    if orientation.reverses_columns:
        samples, a, c, d, f = samples[:, ::-1], -a, c + a * width, -d, f + d * width
    if orientation.reverses_rows:
        samples, b, c, e, f = samples[::-1], -b, c + b * height, -e, f + e * height
    return Raster(samples, replace(raster.meaning, grid=Grid(grid.crs, (a, b, c, d, e, f))))
