"""Fractal coding on a quadtree, after Netrologic's report of 1993.

Each piece of the picture is a shrunken copy of a larger part, with its contrast and brightness
changed. The picture is the fixed point of all those maps. `fractal_hv` cuts it in other ways.
"""

import numpy as np

from ...kernels.constants import Longs
from ..colour import YIQ
from ..interface import Method
from . import coder
from .domains import TALL, TRANSPOSED, WIDE
from .pieces import Corners, boxes_of, rectangles, whole
from .tree import Partition


def _quarter(corners: Corners, _: Longs) -> Corners:
    """Cut into squares whose side is a power of two, less what lies outside the picture."""
    top, left, height, width = boxes_of(corners).T
    half = np.int64(1) << np.frexp(np.maximum(height, width) - 1)[1] - 1
    ys = top, top + np.minimum(half, height), top + height
    xs = left, left + np.minimum(half, width), left + width
    parts = [rectangles(ys[y], xs[x], ys[y + 1], xs[x + 1]) for y in (0, 1) for x in (0, 1)]
    return np.stack(parts, 1)


QUADTREE = Partition(
    roots=whole,
    ways=lambda corners: np.ones(len(corners), np.int64),
    choose=lambda corners, _: np.zeros(len(corners), np.int64),
    cut=_quarter,
    kinds=(0, TRANSPOSED, TALL | WIDE, TALL | WIDE | TRANSPOSED),
)

METHOD = Method(
    lambda components, spec, options, room: coder.encode(QUADTREE, components, spec, options, room),
    lambda payload, spec, options: coder.decode(QUADTREE, payload.data, spec, options),
    coder.OPTIONS,
    YIQ,
    max_samples=coder.MOST_SAMPLES,
)
