"""Expected values of coefficients, for showing. Nothing here feeds back into the coding."""

from typing import NamedTuple

import numpy as np

from .casts import int64
from .constants import BANDS, CELL_AREA, NODE_AREA, Ints, Shorts
from .features import DISPLAY_SHAPE, FIRST_SIGNED, INPUTS, Cell, describe_cell, describe_coefficient
from .jit import inline, kernel
from .network import Trace, evaluator, record
from .nodes import EXPECTED, Place, Pool, locate, plane_at
from .surroundings import Lowpass, Surroundings, fill_guides, fill_windows, find_relatives
from .tables import ONE, clamp
from .vectors import LANES

OUTPUT_GAIN_BITS = 2  # The network states errors four times too large, to keep precision.

_predict = evaluator(DISPLAY_SHAPE)


class DisplayModel(NamedTuple):
    weights: Shorts
    features: Shorts
    outputs: Shorts
    around: Surroundings
    trace: Trace

    @classmethod
    def of(cls, weights: Shorts) -> "DisplayModel":
        features, outputs = np.zeros(INPUTS, np.int16), np.zeros(LANES, np.int16)
        return cls(weights, features, outputs, Surroundings.blank(), Trace.of(INPUTS))


@inline
def _expected_error(model: DisplayModel) -> int:
    """In 256ths of a step. Asking about the negative picture too keeps flat areas flat."""
    _predict(model.weights, model.features, INPUTS, model.outputs)
    upright = int64(model.outputs[0])
    for index in range(FIRST_SIGNED, INPUTS):
        model.features[index] = -model.features[index]
    _predict(model.weights, model.features, INPUTS, model.outputs)
    return (upright - int64(model.outputs[0]) + (1 << OUTPUT_GAIN_BITS)) >> (OUTPUT_GAIN_BITS + 1)


@kernel
def expect_nodes(
    pool: Pool,
    model: DisplayModel,
    lowpass: Lowpass,
    corner: Place,
    shape: tuple[int, int],
    expected: Ints,
) -> None:
    """Fill the rows of `expected` for `shape` nodes from `corner`. All-zero nodes stay zero."""
    for number in range(shape[0] * shape[1]):
        row, column = divmod(number, shape[1])
        place = Place(corner.channel, corner.level, corner.y + row, corner.x + column)
        node = locate(pool, place)
        if pool.ready[node] == EXPECTED:
            continue
        pool.ready[node] = EXPECTED
        known, out = pool.known[node], expected[node]
        significant = 0
        for index in range(NODE_AREA):
            out[index] = known[index]
            significant |= known[index]
        if not significant:
            continue
        depth = int64(pool.depth[node])
        plane = max(plane_at(pool, depth), 0)
        find_relatives(pool, place, model.around)
        fill_windows(pool, place, lowpass, model.around, plane)
        for band in range(BANDS):
            cell = Cell(place, band, depth, plane)
            fill_guides(pool, place, model.around, band, plane)
            describe_cell(pool, model.around, cell, model.features)
            for at in range(CELL_AREA):
                index = band * CELL_AREA + at
                if pool.plane[node, index] == 0:
                    continue
                describe_coefficient(pool, model.around, cell, at, model.features)
                error = int64(pool.truth[node, index] - known[index])
                record(model.trace, model.features, (error, plane))
                out[index] += (clamp(_expected_error(model), -ONE, ONE) << plane) >> 8
