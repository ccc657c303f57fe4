"""Motion fields, which are meshes of vectors, and the warping of pictures by them."""

from typing import NamedTuple

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.casts import int32, int64, uint64
from ..kernels.constants import Ints
from ..kernels.jit import inline, kernel

EIGHTHS = 8  # Vectors are in eighths of a pixel, and weights in eighths of the whole.
FARTHEST = 1 << 14
LARGEST_VALUE = 1 << 23  # It limits a subband's values, so sums of taps stay within 32 bits.
MOST_VERTICES = 33 * 33
SPACINGS = range(2, 21)  # A spacing is an exponent of two.
_PHASES = 32
_TAP_BITS = 7
_BLEND_BITS = 6


def _taps() -> Ints:
    """Tabulate Keys's cubic with a = -3/4, which blurs a picture less than his own -1/2."""
    far = np.arange(_PHASES)[:, None] * np.array([1, 1, -1, -1]) + _PHASES * np.array([1, 0, 1, 2])
    inner = 5 * far**3 - 9 * _PHASES * far**2 + 4 * _PHASES**3
    outer = -3 * (far - _PHASES) * (far - 2 * _PHASES) ** 2
    taps = (np.where(far <= _PHASES, inner, outer) + 512) >> 10
    taps[:, 1] += (1 << _TAP_BITS) - taps.sum(axis=1)
    return np.asarray(taps, np.int32)


TAPS = _taps()


def mesh_shape(width: int, height: int, spacing: int) -> tuple[int, int, int]:
    return (height - 1 >> spacing) + 2, (width - 1 >> spacing) + 2, 2


class Field(NamedTuple):
    """Says where each pixel is found in another frame. Vertices lie `2 ** spacing` pixels apart."""

    vertices: Ints  # [row, column, (across, down)]
    spacing: int

    def backwards(self) -> "Field":
        """Return the inverse field. Negating it is near enough, as the field is smooth."""
        return Field(-self.vertices, self.spacing)

    def moved_area(self, area: Rect, level: int = 0) -> Rect:
        """Return a rectangle that holds `area` after the motion. Both are in a level's samples."""
        pixels = area.finer(1 << level)
        cells = pixels._replace(right=pixels.right - (1 << level) + 1)
        cells = cells._replace(bottom=pixels.bottom - (1 << level) + 1).coarser(1 << self.spacing)
        vertices = self.vertices[cells.top : cells.bottom + 1, cells.left : cells.right + 1]
        left, top = (vertices.min(axis=(0, 1)) // (EIGHTHS << level)).tolist()
        right, bottom = (-(-vertices.max(axis=(0, 1)) // (EIGHTHS << level))).tolist()
        return Rect(area.left + left, area.top + top, area.right + right, area.bottom + bottom)

    def reads(self, area: Rect, level: int, bounds: Rect) -> Rect:
        """Return the rectangle of samples that the warping of `area` reads."""
        return nearest_part(self.moved_area(area, level).grown(2), bounds)


def nearest_part(area: Rect, bounds: Rect) -> Rect:
    """Return what is left of `area` if all that lies outside `bounds` is moved to the edge."""
    return Rect(
        min(max(area.left, 0), bounds.right - 1),
        min(max(area.top, 0), bounds.bottom - 1),
        max(min(area.right, bounds.right), 1),
        max(min(area.bottom, bounds.bottom), 1),
    )


class Window(NamedTuple):
    """Part of one level of a frame or of a temporal subband."""

    components: Ints  # [channel, row, column]
    area: Rect


def add_moved(
    target: Window, area: Rect, source: Window, field: Field, level: int, sixteenths: int
) -> None:
    """Warp `source` by `field`, and add `sixteenths` of it to `area` of `target`."""
    for into, component in zip(target.components, source.components, strict=True):
        corners = target.area[:2], source.area[:2]
        _add_moved(into, component, (*area,), corners, (*field,), TAPS, level, sixteenths)


@inline
def _along(row: Ints, x: int, taps: Ints) -> int:
    last = row.size - 1
    if 1 <= x <= last - 2:
        at = uint64(x - 1)
        total = row[at] * taps[0] + row[at + uint64(1)] * taps[1]
        total += row[at + uint64(2)] * taps[2] + row[at + uint64(3)] * taps[3]
    else:
        total = int64(0)
        for tap in range(4):
            total += row[min(max(x - 1 + tap, 0), last)] * taps[tap]
    return int64(total + (1 << _TAP_BITS - 1)) >> _TAP_BITS


@inline
def _shift(upper: Ints, lower: Ints, column: int, part: int, across: int, down: int) -> int:
    whole = 1 << _BLEND_BITS
    above = upper[column, part] * (whole - across) + upper[column + 1, part] * across
    below = lower[column, part] * (whole - across) + lower[column + 1, part] * across
    return int64(above * (whole - down) + below * down)


@kernel
def _add_moved(
    into: Ints,
    source: Ints,
    area: tuple[int, int, int, int],
    corners: tuple[tuple[int, int], tuple[int, int]],
    field: tuple[Ints, int],
    taps: Ints,
    level: int,
    sixteenths: int,
) -> None:
    (vertices, spacing), (own, other) = field, corners
    scale, blend = 2 * _BLEND_BITS - 2 + level, (1 << _BLEND_BITS) - 1
    half, last = 1 << scale - 1, source.shape[0] - 1
    for y in range(area[1], area[3]):
        upper, lower = vertices[y << level >> spacing], vertices[(y << level >> spacing) + 1]
        down, out = y << level + _BLEND_BITS >> spacing & blend, into[y - own[1]]
        for x in range(area[0], area[2]):
            column, across = x << level >> spacing, x << level + _BLEND_BITS >> spacing & blend
            dx = _shift(upper, lower, column, int64(0), across, down) + half >> scale
            dy = _shift(upper, lower, column, int64(1), across, down) + half >> scale
            left, top = x - other[0] + (dx >> 5), y - other[1] + (dy >> 5)
            total = int64(1 << _TAP_BITS - 1)
            for tap in range(4):
                row = source[uint64(min(max(top - 1 + tap, 0), last))]
                total += _along(row, left, taps[dx & _PHASES - 1]) * taps[dy & _PHASES - 1, tap]
            value = out[x - own[0]] + ((total >> _TAP_BITS) * sixteenths + 8 >> 4)
            out[x - own[0]] = int32(min(max(value, -LARGEST_VALUE), LARGEST_VALUE))
