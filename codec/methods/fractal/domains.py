"""A map names the larger part of the picture, or domain, that a piece is a shrunken copy of."""

from math import sqrt
from typing import NamedTuple

from ...kernels.constants import Longs
from ...kernels.jit import inline, shared
from .pieces import Boxes

Maps = Longs  # [piece, field]. A contrast of zero makes the piece flat, and voids the rest.
CONTRAST, KIND, FLIPS, SITE = range(4)
FIELDS = 4

# These are the bits of a kind. A domain's side is 3 times the piece's if its bit is set, and else
# 2.
TRANSPOSED, TALL, WIDE = 1, 2, 4
UPSIDE_DOWN, MIRRORED = 2, 1  # These are the bits of the flips.

MOST_CONTRAST = 15  # With its sign, it takes five bits.
CONTRAST_STEP = 1.2 / MOST_CONTRAST  # The report found 1.2 safe, though it is not contractive.
_MOST_SITES = 1 << 14


class Lattice(NamedTuple):
    """The sites that a domain may be centred on, in a picture of this size."""

    height: int
    width: int
    spacing: int
    columns: int
    sites: int

    @classmethod
    def over(cls, height: int, width: int) -> "Lattice":
        spacing = max(
            2, round(sqrt(height * width / _MOST_SITES)), max(height, width) // _MOST_SITES
        )
        rows, columns = -(-height // spacing), -(-width // spacing)
        return cls(height, width, spacing, columns, rows * columns)


class Placement(NamedTuple):
    """A domain's centre, and how many of its rows and columns make a pixel of the piece."""

    y: float
    x: float
    rows: int
    columns: int


@shared
def shrinkage(kind: int) -> tuple[int, int]:
    return 3 if kind & TALL else 2, 3 if kind & WIDE else 2


@inline
def corner_at(lattice: Lattice, site: int, height: int, width: int) -> tuple[int, int]:
    """Return the top and left of a domain, moved inside the picture."""
    top = site // lattice.columns * lattice.spacing - height // 2
    left = site % lattice.columns * lattice.spacing - width // 2
    return max(0, min(top, lattice.height - height)), max(0, min(left, lattice.width - width))


@inline
def place(lattice: Lattice, boxes: Boxes, piece: int, kind: int, site: int) -> Placement:
    rows, columns = shrinkage(kind)
    turned = kind & TRANSPOSED
    height, width = rows * boxes[piece, 2 + turned], columns * boxes[piece, 3 - turned]
    top, left = corner_at(lattice, site, height, width)
    return Placement(top + height / 2, left + width / 2, rows, columns)


@inline
def source(
    boxes: Boxes, piece: int, domain: Placement, kind: int, flips: int, y: float, x: float
) -> tuple[float, float]:
    """Return the point of the domain that a point of the piece comes from."""
    down = y - boxes[piece, 0] - boxes[piece, 2] / 2
    across = x - boxes[piece, 1] - boxes[piece, 3] / 2
    if kind & TRANSPOSED:
        down, across = across, down
    down, across = -down if flips & UPSIDE_DOWN else down, -across if flips & MIRRORED else across
    return domain.y + down * domain.rows, domain.x + across * domain.columns
