"""A sheet: the coastlines in some cells of a picture, in as much detail as its bytes allow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..geo.projection import Floats, Projection
from ..raster import MAX_SIDE
from .golomb import Numbers, pack, packed_size
from .natural_earth import FINEST, Coast, coast_near, directions, with_segments
from .polynomial import fit_of, ground_size

BLOCK = 7  # Cells along a side.
_FINENESS_PER_DOUBLING = 8
_PROBES = 57  # Along a side.
_MOST_POINTS = 40_000  # Projecting no more than this for a sheet bounds its work.
_FARTHEST = 1 << 24  # Units. A line that leaps further is a fault of the projection.


class SheetRequest(NamedTuple):
    """A request for some cells of a block. Cells have `2 ** level` pixels on a side."""

    level: int
    left: int
    top: int
    cells: int  # It has a bit for each cell of the block, row by row.
    fit: int  # Whether the fit of the projection is wanted too.

    @classmethod
    def parse(cls, text: str) -> "SheetRequest":
        limits = (MAX_SIDE.bit_length(), MAX_SIDE, MAX_SIDE, 1 << BLOCK**2, 2)
        fields = text.split(",")
        if len(fields) != len(limits) or not all(
            field.isascii() and field.isdigit() and len(field) < 20 and int(field) < limit
            for field, limit in zip(fields, limits, strict=True)
        ):
            raise InputError("that names no sheet of coastlines; let the viewer ask for them")
        return cls(*map(int, fields))

    @property
    def wanted(self) -> NDArray[np.bool_]:
        """The wanted cells, as [row, column]."""
        return (self.cells >> np.arange(BLOCK**2) & 1).reshape(BLOCK, BLOCK) > 0

    def in_cells(self, projection: Projection, places: Floats) -> Floats:
        """Return columns and rows, in cells from the block's corner."""
        pixels = np.stack(projection.pixels(*places.T), 1)
        return np.asarray(pixels / 2.0**self.level - (self.left, self.top))


class SheetLimits(NamedTuple):
    size: int  # Bytes.
    fit_size: int  # The fit may take this many of those bytes.
    # This is the greatest fineness. A cell has `2 ** (fineness / 8)` units on a side.
    fineness: int


class _Traced(NamedTuple):
    points: Floats  # In cells, like their importances.
    importances: Floats
    lines: NDArray[np.int64]
    ground: float  # A cell's length on Earth.
    whole: bool  # No point was left out for being too fine.


def sheet_of(projection: Projection, request: SheetRequest, limits: SheetLimits) -> bytes:
    fit = fit_of(projection, limits.fit_size) if request.fit else []
    traced = _trace(projection, request, 2 ** (-limits.fineness / _FINENESS_PER_DOUBLING))
    fits, fails, fineness = 0, limits.fineness + 1, limits.fineness
    while fails - fits > 1:
        if packed_size(_simplified(traced, fineness) + fit) <= limits.size:
            fits = fineness
        else:
            fails = fineness
        fineness = (fits + fails) // 2
    return pack(_simplified(traced, fits) + fit)


def _trace(projection: Projection, request: SheetRequest, unit: float) -> _Traced:
    rows, columns = np.nonzero(request.wanted)
    nothing = _Traced(np.zeros((0, 2)), np.zeros(0), np.zeros(0, np.int64), 0, True)
    if not len(rows):
        return nothing
    side = 1 << request.level
    across, down = (
        np.linspace(
            min((first + int(at.min())) * side, size),
            min((first + int(at.max()) + 1) * side, size),
            _PROBES,
        )
        for first, at, size in (
            (request.left, columns, projection.width),
            (request.top, rows, projection.height),
        )
    )
    if across[0] == across[1] or down[0] == down[1]:
        return nothing
    lattice = directions(*projection.places(*np.meshgrid(across, down)))
    ground = side * ground_size(lattice, across[1] - across[0], down[1] - down[0])
    if not np.isfinite(ground):
        return nothing._replace(whole=False)
    probes = lattice[np.isfinite(lattice[..., 0])]
    centre = probes[len(probes) // 2]
    # Much ground lies between the last probe and the Earth's limb.
    margin = 1.1 if len(probes) == _PROBES**2 else 2
    radius = margin * float(np.linalg.norm(probes - centre, axis=1).max())
    coast, tolerance = coast_near(centre, radius, unit * ground / 2, _MOST_POINTS)
    if not len(coast.lines):
        return nothing._replace(whole=not len(coast_near(centre, radius, 0, _MOST_POINTS)[0].lines))
    coast = with_segments(coast, _sound_segments(projection, request, coast))
    points = request.in_cells(projection, coast.places)
    importances = coast.importances * _scales(coast, points, 1 / ground)
    return _Traced(points, importances, coast.lines, ground, tolerance <= FINEST)


def _sound_segments(
    projection: Projection, request: SheetRequest, coast: Coast
) -> NDArray[np.bool_]:
    """Mark the segments that touch a wanted cell, and cross neither the Earth's limb nor a seam."""
    x, y, z = (coast.directions[1:] + coast.directions[:-1]).T
    halfway = np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], 1))
    points, middles = (request.in_cells(projection, each) for each in (coast.places, halfway))
    starts, ends = points[:-1], points[1:]
    bends, lengths = (np.hypot(*way.T) for way in (middles - (starts + ends) / 2, ends - starts))
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    touches = np.zeros(len(starts), bool)
    for cell in np.argwhere(request.wanted.T):
        touches |= ((high >= cell) & (low <= cell + 1)).all(axis=1)
    touches &= (np.diff(coast.lines) == 0) & (bends <= lengths / 4 + 1e-6)
    return touches


def _scales(coast: Coast, points: Floats, usual: float) -> Floats:
    """Return the map's scale around each point, in cells to one radius of the Earth."""
    joined = np.diff(coast.lines) == 0
    drawn, ground = (
        np.convolve(np.append(np.linalg.norm(np.diff(each, axis=0), axis=1) * joined, 0), [1, 1])
        for each in (points, coast.directions)
    )
    ratios: Floats = np.divide(drawn, ground, np.full(len(drawn), usual), where=ground > 0)
    return ratios[: len(points)]


def _simplified(traced: _Traced, fineness: int) -> list[Numbers]:
    """Return the head, each line's count of steps, the jumps to their starts, and the steps."""
    unit = 2 ** (-fineness / _FINENESS_PER_DOUBLING)
    head = np.array([fineness, traced.whole and unit * traced.ground <= FINEST])
    if not (fineness and len(traced.lines)):
        return [head, *[np.zeros(0, np.int64)] * 3]
    first = np.diff(traced.lines, prepend=-1) != 0
    starts, line = np.flatnonzero(first), np.cumsum(first) - 1
    # A line keeps its ends if any point is important, or if it is long though straight.
    spans = np.abs(traced.points - traced.points[starts][line]).max(axis=1)
    matters = np.maximum.reduceat(np.maximum(traced.importances, spans), starts) >= 2.5 * unit
    kept = matters[line] & (first | np.roll(first, -1) | (traced.importances >= 0.8 * unit))
    units = np.rint(traced.points[kept] / unit).clip(-_FARTHEST, _FARTHEST).astype(np.int64)
    moves, first = np.diff(units, axis=0, prepend=0), first[kept]
    moving = first | moves.any(axis=1)
    moves, first = moves[moving], first[moving]
    lengths = np.diff(np.flatnonzero(first), append=len(first)) - 1
    return [head, lengths, moves[first], moves[~first]]
