"""Coding of bit planes, a node at a time. The same code encodes and decodes."""

from typing import NamedTuple

import numpy as np

from .casts import int64
from .constants import BANDS, CELL_AREA, CLEANUP_PASS, NODE_AREA, PASSES, Bytes, Longs, Shorts
from .features import (
    COEFFICIENT_SHAPE,
    INPUTS,
    WAITING,
    WAKE_INPUTS,
    WAKE_SHAPE,
    Cell,
    describe_cell,
    describe_coefficient,
    describe_quiet_cell,
)
from .jit import inline, kernel
from .network import Trace, evaluator, record
from .nodes import Place, Pool, as_known, choose_members, locate, plane_at
from .rangecoder import RangeCoder, code_with_logit, end_step
from .surroundings import (
    CENTRE,
    SIDE,
    WINDOW,
    Lowpass,
    Surroundings,
    enter,
    fill_guides,
    fill_windows,
    find_relatives,
)
from .tables import compand
from .vectors import LANES

SIGNIFICANT, NEGATIVE, UPPER_HALF = range(3)

_predict_coefficient = evaluator(COEFFICIENT_SHAPE)
_predict_waking = evaluator(WAKE_SHAPE)


class PlaneModel(NamedTuple):
    """The two networks and their working space. Not to be shared between threads."""

    coefficient: Shorts
    wake: Shorts
    features: Shorts
    logits: Shorts
    members: Bytes
    around: Surroundings
    coefficient_trace: Trace
    wake_trace: Trace

    @classmethod
    def of(cls, coefficient: Shorts, wake: Shorts) -> "PlaneModel":
        features, logits = np.zeros(INPUTS, np.int16), np.zeros(LANES, np.int16)
        traces = Trace.of(INPUTS), Trace.of(WAKE_INPUTS)
        members = np.zeros(NODE_AREA, np.uint8)
        return cls(coefficient, wake, features, logits, members, Surroundings.blank(), *traces)


@inline
def _code_coefficient(
    pool: Pool, model: PlaneModel, coder: RangeCoder, node: int, index: int, plane: int
) -> int:
    """Code one more bit of a coefficient, and its sign after its first 1. Returns the estimate."""
    truth, known = int64(pool.truth[node, index]), int64(pool.known[node, index])
    bit, negative = (abs(truth) >> plane) & 1, int64(truth < 0)
    record(model.coefficient_trace, model.features, (int64(known != 0), bit, negative))
    _predict_coefficient(model.coefficient, model.features, INPUTS, model.logits)
    if known:
        # The model speaks of the upper half on the number line, so its signed features apply.
        logit = int64(model.logits[UPPER_HALF])
        bit = code_with_logit(coder, -logit if negative else logit, bit)
    else:
        bit = code_with_logit(coder, int64(model.logits[SIGNIFICANT]), bit)
        if bit:
            negative = code_with_logit(coder, int64(model.logits[NEGATIVE]), negative)
    magnitude = abs(truth) | (bit << plane)
    truth = -magnitude if negative else magnitude
    known = as_known(truth, plane)
    pool.truth[node, index], pool.known[node, index], pool.plane[node, index] = truth, known, plane
    return known


@inline
def _code_cell(pool: Pool, model: PlaneModel, coder: RangeCoder, node: int, cell: Cell) -> None:
    """Code a cell's members. In the last pass, an all-zero cell first says whether it wakes."""
    start, plane, around = cell.band * CELL_AREA, cell.plane, model.around
    members, known, truth = (
        model.members[start:],
        pool.known[node][start:],
        pool.truth[node][start:],
    )
    untested = significant = peak = 0
    for at in range(CELL_AREA):
        untested += members[at]
        significant |= known[at]
        peak |= abs(truth[at])
    if untested == 0:
        return
    if cell.place.channel:
        fill_guides(pool, cell.place, around, cell.band, plane)
    describe_cell(pool, around, cell, model.features)
    waiting = cell.depth % PASSES == CLEANUP_PASS and significant == 0
    awake = 1
    if waiting:
        describe_quiet_cell(pool, around, cell, untested, model.features)
        awake = int64(peak >> plane != 0)
        record(model.wake_trace, model.features, (awake,))
        _predict_waking(model.wake, model.features, WAKE_INPUTS, model.logits)
        awake = code_with_logit(coder, int64(model.logits[0]), awake)
    for at in range(CELL_AREA):
        if not members[at]:
            continue
        estimate = 0
        if awake:
            # The fewer are left, the likelier it is that this one woke the cell.
            model.features[WAITING] = compand(1024 // untested) if waiting else 0
            describe_coefficient(pool, around, cell, at, model.features)
            estimate = _code_coefficient(pool, model, coder, node, start + at, plane)
            waiting, untested = waiting and estimate == 0, untested - 1
        else:
            pool.plane[node, start + at] = plane
        place = cell.band * WINDOW + CENTRE + (at >> 3) * SIDE + (at & 7)
        enter(around, place, estimate, int64(0), plane)


@kernel
def code_nodes(
    pool: Pool,
    model: PlaneModel,
    coder: RangeCoder,
    lowpass: Lowpass,
    corner: Place,
    targets: Longs,
    steps: tuple[int, int],
) -> int:
    """Deepen the nodes from `corner` to their `targets`, in raster order over `steps`.

    Returns the step reached, which is short of the end if the coder stopped.
    """
    columns = targets.shape[1]
    for number in range(steps[0], steps[1]):
        row, column = divmod(number, columns)
        place = Place(corner.channel, corner.level, corner.y + row, corner.x + column)
        node = locate(pool, place)
        for depth in range(int64(pool.depth[node]), targets[row, column]):
            if choose_members(pool, node, depth, model.members):
                find_relatives(pool, place, model.around)
                plane = plane_at(pool, depth)
                fill_windows(pool, place, lowpass, model.around, plane)
                for band in range(BANDS):
                    _code_cell(pool, model, coder, node, Cell(place, band, depth, plane))
            pool.depth[node] = depth + 1
        if end_step(coder):
            return number + 1
    return steps[1]
