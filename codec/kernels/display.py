"""Expected values of coefficients, for rendering. Nothing here feeds back into the coding."""

from typing import NamedTuple

from .casts import int64
from .constants import CELL, CELL_AREA, NODE_AREA, SUBBANDS, Ints
from .features import (
    DISPLAY_SHAPE,
    Cell,
    add_coefficient,
    describe_cell,
    describe_coefficient,
    describe_row,
    note_coefficient,
)
from .jit import inline, kernel
from .lanes import load
from .network import FIRST, Trace, add_pairs, outputs_of, record, tracing
from .nodes import EXPECTED, NodeAddress, Pool, locate, plane_at
from .surroundings import (
    CENTRE,
    SIDE,
    Lowpass,
    Surroundings,
    fill_guides,
    fill_windows,
    find_relatives,
)
from .tables import ONE, clamp

OUTPUT_GAIN_BITS = 2  # The network states errors four times too large, to keep precision.
_WIDTH = DISPLAY_SHAPE.first


class DisplayModel(NamedTuple):
    """The display network. It also runs on the negated picture, which keeps flat areas flat."""

    upright: Ints
    negative: Ints  # This is the same network, with the weights of signed inputs negated.
    around: Surroundings
    trace: Trace

    @classmethod
    def of(cls, weights: tuple[Ints, Ints]) -> "DisplayModel":
        return cls(*weights, Surroundings.blank(), Trace.of(DISPLAY_SHAPE.inputs))


@inline
def _correct_cell(pool: Pool, model: DisplayModel, node: int, cell: Cell, out: Ints) -> None:
    upright, negative, around, trace = model
    facts = describe_cell(pool, around, cell)
    one = add_pairs(load(upright, FIRST, _WIDTH), upright, int64(0), facts)
    for y in range(CELL):
        describe_row(pool, around, cell, y)
        for x in range(CELL):
            at, index = CENTRE + y * SIDE + x, cell.subband * CELL_AREA + y * CELL + x
            if pool.plane[node, index] == 0:
                continue
            describe_coefficient(around, cell, at, int64(0))
            if tracing(trace):
                note_coefficient(trace, pool, around, cell, at)
                record(trace, (int64(pool.truth[node, index] - out[index]), cell.plane))
            gap = outputs_of(add_coefficient(one, upright, around, cell, at), upright)[0]
            gap -= outputs_of(add_coefficient(one, negative, around, cell, at), negative)[0]
            # The error is in 256ths of a step.
            error = (gap + (1 << OUTPUT_GAIN_BITS)) >> (OUTPUT_GAIN_BITS + 1)
            out[index] += (clamp(error, -ONE, ONE) << cell.plane) >> 8


@kernel
def expect_nodes(
    pool: Pool,
    model: DisplayModel,
    lowpass: Lowpass,
    corner: NodeAddress,
    shape: tuple[int, int],
    expected: Ints,
) -> None:
    """Fill the rows of `expected` for `shape` nodes from `corner`. All-zero nodes stay zero."""
    for number in range(shape[0] * shape[1]):
        row, column = divmod(number, shape[1])
        place = NodeAddress(corner.channel, corner.level, corner.y + row, corner.x + column)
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
        for subband in range(SUBBANDS):
            fill_guides(pool, place, model.around, subband, plane)
            _correct_cell(pool, model, node, Cell(place, subband, depth, plane), out)
