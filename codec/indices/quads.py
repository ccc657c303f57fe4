"""The steps of a refinement. Flags skip uniform areas, a step or a quad at a time."""

from typing import NamedTuple

from ..kernels.casts import int64, uint64
from ..kernels.constants import Bytes
from ..kernels.jit import inline, kernel
from ..kernels.rangecoder import RangeCoder, end_step
from ..kernels.tables import item
from .child import NEIGHBOURS, Child, Model, code_child
from .mixer import QUAD_FLAG, STEP_FLAG, decide, hashed, set_contexts

RUN = 64  # A step has this many quads.
MARGIN = 4  # A strip has this many children of context on each side.
_FLAG_NEIGHBOURS = 13
# This is the state while a flag has promised a child that is unlike its parent.
_CHANGE_PENDING = 60


class Strip(NamedTuple):
    """Some whole rows of quads. `image` and `truth` are flat, with the margin all round."""

    # The context image has each child that has been passed, and elsewhere its parent.
    image: Bytes
    # It has the children as far as this end knows them. Past an odd edge, it has the parent.
    truth: Bytes
    stride: int
    held: Bytes  # [row, column]
    top: int  # This is the first row's number among the refinement's rows.
    width: int  # This is the refinement's width, in children.
    height: int


@inline
def _place(strip: Strip, row: int, column: int) -> int:
    return (2 * row + MARGIN) * strip.stride + 2 * column + MARGIN


@inline
def _neighbour(strip: Strip, at: int, index: int) -> int:
    return item(strip.image, at + NEIGHBOURS[index, 1] * strip.stride + NEIGHBOURS[index, 0])


@inline
def _any_other(values: Bytes, stride: int, at: int, shape: tuple[int, int], index: int) -> bool:
    """Whether a rectangle holds anything but `index`. With no early exit, it is vectorised."""
    lowest = highest = values[uint64(at)]
    for row in range(shape[0]):
        for column in range(shape[1]):
            value = values[uint64(at + row * stride + column)]
            lowest, highest = min(lowest, value), max(highest, value)
    return bool(lowest != index or highest != index)


@inline
def _likenesses(model: Model, x: int, y: int) -> tuple[int, int]:
    """Return the contexts of the marks. Columns or rows that last changed alike tend to stay so."""
    return hashed(y, item(model.marks, x)), hashed(x, int64(model.marks[-1]))


@inline
def _set_flag_contexts(strip: Strip, model: Model, kind: int, row: int, column: int) -> int:
    """Set a flag's contexts, and return the set of weights to use."""
    at, y, others = _place(strip, row, column), strip.top + row, 0
    parent = item(strip.image, at)
    for index in range(_FLAG_NEIGHBOURS):
        others |= int64(_neighbour(strip, at, index) != parent) << index
    like_column, like_row = _likenesses(model, column, y)
    set_contexts(model.mixer, kind, (others << 8 | parent, like_column, like_row, column, y))
    return int64(others > 0)


@inline
def _code_children(
    strip: Strip, model: Model, coder: RangeCoder, row: int, column: int, flagged: bool
) -> int:
    """Code a quad's children, and return a bit for each corner that is unlike the parent."""
    first, held = _place(strip, row, column), strip.held[row, column] != 0
    parent, higher, lower, changes = item(strip.image, first), 0, 0, 0
    like_column, like_row = _likenesses(model, column, strip.top + row)
    for corner in range(4):
        x, y = 2 * column + (corner & 1), 2 * (strip.top + row) + (corner >> 1)
        if x >= strip.width or y >= strip.height:
            continue
        at = first + (corner >> 1) * strip.stride + (corner & 1)
        for index in range(len(NEIGHBOURS)):
            model.around[index] = _neighbour(strip, at, index)
        state = corner + (_CHANGE_PENDING if flagged and not changes else 16 * higher + 4 * lower)
        child = Child(x, y, state, like_column, like_row, item(strip.truth, at), held)
        found = code_child(model, coder, child)
        strip.image[uint64(at)] = found
        higher, lower = higher + int64(found > parent), lower + int64(found < parent)
        changes |= int64(found != parent) << corner
    return changes


@inline
def _code_quad(strip: Strip, model: Model, coder: RangeCoder, row: int, column: int) -> None:
    at, stride = _place(strip, row, column), strip.stride
    parent, flat = item(strip.image, at), True
    for offset in (-1, stride - 1, -stride, 1 - stride, 2, 2 * stride):
        flat &= item(strip.image, at + offset) == parent
    if flat:
        chosen = _set_flag_contexts(strip, model, int64(QUAD_FLAG), row, column)
        truth, held = _any_other(strip.truth, stride, at, (2, 2), parent), strip.held[row, column]
        if not decide(model.mixer, coder, int64(QUAD_FLAG), chosen, truth, held != 0):
            return
    changes = _code_children(strip, model, coder, row, column, flat)
    if flat:
        model.marks[column] = 16 * (strip.top + row) + changes
        model.marks[-1] = 16 * column + changes


@inline
def _stays_blank(
    strip: Strip, model: Model, coder: RangeCoder, row: int, left: int, right: int
) -> bool:
    at, stride, width = _place(strip, row, left), strip.stride, 2 * (right - left)
    parent = item(strip.image, at)
    if _any_other(strip.image, stride, at - stride - 1, (4, width + 2), parent):
        return False
    truth = _any_other(strip.truth, stride, at, (2, width), parent)
    held_quads, settled = 0, False
    for column in range(left, right):
        held_quads += strip.held[uint64(row), uint64(column)]
    if truth and held_quads:
        for column in range(left, right):
            if strip.held[row, column]:
                settled |= _any_other(
                    strip.truth, stride, _place(strip, row, column), (2, 2), parent
                )
    chosen = _set_flag_contexts(strip, model, int64(STEP_FLAG), row, left)
    held = settled or held_quads == right - left
    return not decide(model.mixer, coder, int64(STEP_FLAG), chosen, truth, held)


@kernel
def code_steps(strip: Strip, model: Model, coder: RangeCoder, first: int) -> int:
    """Code from step `first`, counted from the strip's start, and return the step reached."""
    rows, width = strip.held.shape
    in_row = (width + RUN - 1) // RUN
    for number in range(first, rows * in_row):
        row, left = number // in_row, number % in_row * RUN
        right = min(left + RUN, width)
        if left == 0:
            model.marks[-1] = 0
        if not _stays_blank(strip, model, coder, row, left, right):
            for column in range(left, right):
                _code_quad(strip, model, coder, row, column)
        if end_step(coder):
            return number + 1
    return int64(rows * in_row)
