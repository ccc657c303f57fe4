"""The world's coastlines, from Natural Earth (public domain), at any level of detail.

client/web/scripts/coastlines.py makes the data file. Lengths on Earth are in its radii.
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geo.projection import Floats

DEGREES_PER_UNIT = 0.005
FINEST = 1e-4  # This is 640 m.
RANKS_PER_DOUBLING = 3


class Coast(NamedTuple):
    """The points of some coastlines. Each array has an entry for each point, line after line."""

    places: Floats  # Longitude and latitude.
    directions: Floats
    importances: Floats  # The tolerance up to which a simplified line keeps the point.
    lines: NDArray[np.int64]

    def only(self, chosen: NDArray[np.bool_]) -> "Coast":
        return Coast(*(column[chosen] for column in self))  # type: ignore[arg-type]


def directions(longitudes: Floats, latitudes: Floats) -> Floats:
    """Return unit vectors, along a new last axis. They have no seam and no pole."""
    east, north = np.radians(longitudes), np.radians(latitudes)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


@cache
def world() -> Coast:
    with (files(__package__) / "natural_earth.npz").open("rb") as file, np.load(file) as stored:
        zigzag = stored["steps"].T.copy().view("<i4")
        ranks, lengths = stored["ranks"], stored["lengths"]
    places = np.cumsum((zigzag >> 1) ^ -(zigzag & 1), axis=0) * DEGREES_PER_UNIT
    importances = FINEST * 2 ** ((ranks + 0.5) / RANKS_PER_DOUBLING)
    lines = np.repeat(np.arange(len(lengths)), lengths)
    return Coast(places, directions(*places.T), importances, lines)


def coast_near(centre: Floats, radius: float, tolerance: float, most: int) -> tuple[Coast, float]:
    """Return the lines that come within `radius` of a direction, and the tolerance that they have.

    That is raised until they have at most `most` points.
    """
    coast = world()
    while True:
        coast = coast.only(coast.importances >= tolerance)
        joined = np.diff(coast.lines) == 0
        strides = np.linalg.norm(np.diff(coast.directions, axis=0), axis=1)
        near = joined & (np.linalg.norm(coast.directions[1:] - centre, axis=1) < radius + strides)
        coast = with_segments(coast, near)
        if len(coast.lines) <= most:
            return coast, tolerance
        tolerance = 1.5 * max(tolerance, FINEST)


def with_segments(coast: Coast, kept: NDArray[np.bool_]) -> Coast:
    """Keep only some segments.

    `kept` has an entry between each two points. Lines break where it is false.
    """
    starts, ends = (np.pad(kept, sides)[: len(coast.lines)] for sides in ((0, 1), (1, 0)))
    return coast._replace(lines=np.cumsum(~ends)).only(starts | ends)
