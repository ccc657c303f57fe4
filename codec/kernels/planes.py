"""Codes bit planes, a node at a time. The same code encodes and decodes."""

from typing import NamedTuple

from .casts import int64, uint8, uint64
from .constants import CELL_AREA, CLEANUP_PASS, NODE_AREA, PASSES, SUBBANDS, Ints, Longs
from .features import (
    COEFFICIENT_SHAPE,
    SIGNIFICANCE_ORDER,
    SIGNIFICANCE_SHAPE,
    Cell,
    add_coefficient,
    describe_cell,
    describe_coefficient,
    describe_insignificant_cell,
    describe_row,
    note_coefficient,
)
from .jit import inline, kernel, step
from .lanes import Lanes, as_bits, as_mask, convert, join, load, store, total, where
from .network import FIRST, Trace, add_pairs, note, outputs_of, record, tracing
from .nodes import (
    NodeAddress,
    Pool,
    as_known,
    choose_members,
    first_member,
    locate,
    plane_at,
    significant,
)
from .rangecoder import RangeCoder, code_with_logit, end_step
from .surroundings import (
    CENTRE,
    SIDE,
    WINDOW,
    Lowpass,
    Surroundings,
    enter,
    enter_zeros,
    fill_guides,
    fill_windows,
    find_relatives,
)
from .tables import compand

SIGNIFICANT, NEGATIVE, UPPER_HALF = range(3)
_WIDTH, _SIGNIFICANCE_WIDTH = COEFFICIENT_SHAPE.first, SIGNIFICANCE_SHAPE.first


class PlaneModel(NamedTuple):
    """The two networks and their working space. Threads must not share it."""

    coefficient: Ints
    significance: Ints
    around: Surroundings
    coefficient_trace: Trace
    significance_trace: Trace

    @classmethod
    def of(cls, coefficient: Ints, significance: Ints) -> "PlaneModel":
        traces = Trace.of(COEFFICIENT_SHAPE.inputs), Trace.of(SIGNIFICANCE_SHAPE.inputs)
        return cls(coefficient, significance, Surroundings.blank(), *traces)


@inline
def _code_coefficient(
    pool: Pool, coder: RangeCoder, logits: Lanes, node: int, index: int, plane: int
) -> int:
    """Code one more bit of a coefficient, and its sign after its first 1. Return the estimate."""
    truth, known = int64(pool.truth[node, index]), int64(pool.known[node, index])
    bit, negative = (abs(truth) >> plane) & 1, int64(truth < 0)
    if known:
        # The logit is of the upper half on the number line, so that the signed features apply.
        logit = int64(logits[UPPER_HALF])
        bit = code_with_logit(coder, -logit if negative else logit, bit)
    else:
        bit = code_with_logit(coder, int64(logits[SIGNIFICANT]), bit)
        if bit:
            negative = code_with_logit(coder, int64(logits[NEGATIVE]), negative)
    magnitude = abs(truth) | (bit << plane)
    truth = -magnitude if negative else magnitude
    known = as_known(truth, plane)
    pool.truth[node, index], pool.known[node, index] = truth, known
    return known


@inline
def _code_significance(
    model: PlaneModel, coder: RangeCoder, pairs: Lanes, is_significant: int
) -> int:
    if tracing(model.significance_trace):
        note(model.significance_trace, SIGNIFICANCE_ORDER, int64(0), pairs)
        record(model.significance_trace, (is_significant,))
    sums = add_pairs(
        load(model.significance, FIRST, _SIGNIFICANCE_WIDTH), model.significance, int64(0), pairs
    )
    return code_with_logit(coder, int64(outputs_of(sums, model.significance)[0]), is_significant)


@step
def _trace(pool: Pool, model: PlaneModel, node: int, cell: Cell, at: int, index: int) -> None:
    truth, known = int64(pool.truth[node, index]), pool.known[node, index]
    note_coefficient(model.coefficient_trace, pool, model.around, cell, at)
    labels = int64(known != 0), (abs(truth) >> cell.plane) & 1, int64(truth < 0)
    record(model.coefficient_trace, labels)


@inline
def _code_cell(
    pool: Pool, model: PlaneModel, coder: RangeCoder, node: int, cell: Cell, members: int
) -> None:
    """Code a cell's members. In the last pass, an insignificant cell first gets a flag."""
    start, plane, around = node * NODE_AREA + cell.subband * CELL_AREA, cell.plane, model.around
    mask = as_mask(members, CELL_AREA)
    store(pool.plane, start, where(mask, plane, load(pool.plane, start, CELL_AREA)))
    if cell.place.channel:
        fill_guides(pool, cell.place, around, cell.subband, plane)
    facts, untested = describe_cell(pool, around, cell), int64(total(convert(mask, uint8)))
    waiting = cell.depth % PASSES == CLEANUP_PASS and not significant(pool, start)
    if waiting:
        is_significant = int64(as_bits(abs(load(pool.truth, start, CELL_AREA)) >> plane != 0) != 0)
        pairs = join(facts, describe_insignificant_cell(pool, around, cell, untested))
        if not _code_significance(model, coder, pairs, is_significant):
            enter_zeros(around, cell.subband, members)
            return
    weights, row = model.coefficient, -1
    shared = add_pairs(load(weights, FIRST, _WIDTH), weights, int64(0), facts)
    while members:
        place, members = first_member(members)
        if place >> 3 != row:
            row = place >> 3
            describe_row(pool, around, cell, row)
        at, index = CENTRE + row * SIDE + (place & 7), uint64(cell.subband * CELL_AREA + place)
        # The fewer members are left, the likelier it is that this one is the significant one.
        describe_coefficient(around, cell, at, compand(1024 // untested) if waiting else 0)
        if tracing(model.coefficient_trace):
            _trace(pool, model, node, cell, at, index)
        logits = outputs_of(add_coefficient(shared, weights, around, cell, at), weights)
        estimate = _code_coefficient(pool, coder, logits, uint64(node), index, plane)
        waiting, untested = waiting and estimate == 0, untested - 1
        enter(around, cell.subband * WINDOW + at, estimate, plane)


@kernel
def code_nodes(
    pool: Pool,
    model: PlaneModel,
    coder: RangeCoder,
    lowpass: Lowpass,
    corner: NodeAddress,
    targets: Longs,
    steps: tuple[int, int],
) -> int:
    """Deepen the nodes from `corner` to their `targets`, in raster order over `steps`.

    Return the step reached, which is short of the end if the coder stopped.
    """
    columns = targets.shape[1]
    for number in range(steps[0], steps[1]):
        row, column = divmod(number, columns)
        place = NodeAddress(corner.channel, corner.level, corner.y + row, corner.x + column)
        node = locate(pool, place)
        for depth in range(int64(pool.depth[node]), targets[row, column]):
            members = choose_members(pool, node, depth)
            if members[0] | members[1] | members[2]:
                find_relatives(pool, place, model.around)
                plane = plane_at(pool, depth)
                fill_windows(pool, place, lowpass, model.around, plane)
                for subband in range(SUBBANDS):
                    if members[subband]:
                        cell = Cell(place, subband, depth, plane)
                        _code_cell(pool, model, coder, node, cell, members[subband])
            pool.depth[node] = depth + 1
        if end_step(coder):
            return number + 1
    return steps[1]
