"""The post-filter, a small convolutional network that removes some blur and ringing.

It only changes how an unfinished picture is shown. So it uses floats, and its weights are no part
of the format.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.rect import Rect

from ..coding.model import WEIGHTS_FILE
from ..kernels.constants import CELL, FRACTION_BITS, PASSES, Ints
from ..progression.holdings import Holdings
from ..syntax.header import Header

Floats = NDArray[np.float32]

FILTER_FILE = WEIGHTS_FILE.with_name("postfilter.npz")
LAYERS = 5  # Each is 3 x 3, on squares of 2 x 2 pixels.
REACH = 2 * LAYERS
_JUDGED_LEVEL = 2  # Its depth tells the step. The finest level's stays at 0 for too long.


@cache
def _shipped() -> list[tuple[Floats, Floats]]:
    """Load each layer's weights, as [row, column, input, output], and its biases."""
    with np.load(FILTER_FILE) as file:
        return [(file[f"weights{n}"], file[f"biases{n}"]) for n in range(LAYERS)]


def _convolved(values: Floats, weights: Floats) -> Floats:
    """Convolve [row, column, input] values. The result lacks their border."""
    height, width, _ = values.shape
    sums = np.zeros((height - 2, width - 2, weights.shape[3]), np.float32)
    # There is one product for each row. BLAS splits a larger one among threads, which are slow on a
    # busy machine.
    for down, across in np.ndindex(3, 3):
        sums += (
            values[down : down + height - 2, across : across + width - 2] @ weights[down, across]
        )
    return sums


def corrections(picture: Floats, steps: Floats) -> Floats:
    """Return the corrections for all but a border of REACH pixels.

    `steps` has the quantiser's step for each square of 2 x 2.
    """
    (first, first_biases), *middle, (last, last_biases) = _shipped()
    rows, columns = steps.shape
    squares = picture.reshape(rows, 2, columns, 2).transpose(0, 2, 1, 3).reshape(rows, columns, 4)
    # The first weights sum to zero, so brightness plays no part.
    values = _convolved(squares - squares[0, 0, 0], first) / steps[1:-1, 1:-1, None]
    values = np.arcsinh(np.maximum(values + first_biases, 0))
    for weights, biases in middle:
        values = values[1:-1, 1:-1] + np.maximum(_convolved(values, weights) + biases, 0)
    found = (_convolved(values, last) + last_biases) * steps[LAYERS:-LAYERS, LAYERS:-LAYERS, None]
    rows, columns, _ = found.shape
    return found.reshape(rows, columns, 2, 2).transpose(0, 2, 1, 3).reshape(2 * rows, -1)


def suits(header: Header) -> bool:
    return header.geometry.levels > _JUDGED_LEVEL and not header.transform_kind.is_pyramid


def _steps(holdings: Holdings, gain: int, area: Rect) -> Floats:
    """Return the finest quantiser step within reach of each square.

    The network has never seen coarse steps beside fine ones, and would draw a seam there.
    """
    header, side = holdings.header, CELL << _JUDGED_LEVEL
    nodes = (area.grown(REACH) & header.bounds).coarser(side)
    depths = holdings.depths(0, _JUDGED_LEVEL, nodes)
    stages = depths + PASSES * (header.geometry.levels - _JUDGED_LEVEL) - gain
    steps = np.exp2((header.final_stage - stages) / PASSES + FRACTION_BITS).astype(np.float32)
    ways = np.array([[-REACH], [REACH]])
    rows = (np.arange(area.top, area.bottom, 2) + ways) // side - nodes.top
    columns = (np.arange(area.left, area.right, 2) + ways) // side - nodes.left
    across = steps.take(columns, axis=1, mode="clip").min(axis=1)
    return np.asarray(across.take(rows, axis=0, mode="clip").min(axis=0))


def postfiltered(
    components_of: Callable[[Rect], Ints], holdings: Holdings, gain: int, piece: Rect
) -> Ints:
    """Filter a piece of the transform's input. The holdings are `gain` passes finer than it."""
    inner = piece.coarser(2).finer(2)
    outer = inner.grown(REACH)
    real = outer & holdings.header.bounds
    components = components_of(real)
    rim = (
        (real.top - outer.top, outer.bottom - real.bottom),
        (real.left - outer.left, outer.right - real.right),
    )
    luma = np.pad(components[0].astype(np.float32), rim, "reflect")
    found = corrections(luma, _steps(holdings, gain, outer))[piece.inside(inner)]
    wanted = components[:, *piece.inside(real)].copy()
    wanted[0] += np.rint(found).astype(np.int32)
    return wanted
