"""The exact layer's features of a sample, which describe the reconstruction's errors nearby."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .casts import int32, int64, uint32, uint64
from .constants import FRACTION_BITS, UNKNOWN, Bytes, Ints
from .jit import inline, shared
from .lanes import (
    Lanes,
    convert,
    join,
    lanes,
    load,
    maximum,
    minimum,
    part,
    pick,
    total,
    view,
    where,
)
from .network import Shape
from .tables import ONE, clamp, compand, companded, item, with_signs

REACH = 3  # Context reaches this many samples past a tile.
CODE_UNIT = 1 << FRACTION_BITS

# A neighbour is (rows down, columns right, weight in the local scale). The last two lie ahead.
_NEIGHBOURS = (
    *((0, -1, 4), (-1, 0, 4), (-1, -1, 2), (-1, 1, 2), (0, -2, 2), (-2, 0, 2)),
    *((-1, -2, 1), (-1, 2, 1), (-2, -1, 1), (-2, 1, 1), (-2, -2, 1), (-2, 2, 1)),
    *((0, -3, 1), (-3, 0, 1), (0, 1, 1), (1, 0, 1)),
)
_CURVES = ((0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0))

OWN_INPUTS, INPUTS = 48, 80  # A channel without guides has only the first.
GUIDE_COUNT = 47  # This input gives the number of guides.
RAW_INPUTS = 24  # This many of the first inputs are differences on the local scale.

# The outputs are a mixture of two logistics: their means, log scales, and log odds.
SAMPLE_SHAPE, GUIDED_SHAPE = Shape(OWN_INPUTS, 32, 16, 5), Shape(INPUTS, 32, 16, 5)
# These are the specification's numbers for the results of `describe_sample` and `describe_guide`.
ORDER = np.r_[:24, 30:38, 26:30, 38, 39, 46, 47, 24, 25, 40:46, 48:INPUTS].astype(np.int16)


def _in_rows(offsets: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    """Return where some offsets lie in rows of 8 lanes that start 2 up and 2 to the left."""
    far = {(0, -3): 20, (-3, 0): 21, (1, 0): 22}  # `_nearby` has these in its spare lanes.
    return tuple(far.get((y, x), 8 * y + x + 18) for y, x, *_ in offsets)


_AROUND = _in_rows(_NEIGHBOURS)
# This many of the first neighbours serve a guide's fit, and this many are its inputs.
_FITTED, _MIRRORED = 12, 6
_GUIDE_AROUND = tuple(
    8 * y + x + 18
    for y, x, *_ in (
        *_NEIGHBOURS[:_FITTED],
        (0, 0),
        *((-y, -x) for y, x, _ in _NEIGHBOURS[:_MIRRORED]),
    )
)
_WEIGHTS = np.array([weight for *_, weight in _NEIGHBOURS], np.int32)
# These are each curve's two ends, and then the west and north neighbours.
_BEFORE, _AFTER = (
    tuple(8 * sign * y + sign * x + 18 for y, x in (*_CURVES, *_CURVES[:2])) for sign in (-1, 1)
)
# These are the two ends of each gap, after three lanes that other features take.
_GAP_STARTS = _in_rows(3 * [(0, 0)] + [(0, -1), (-1, 0), (-1, 0), (0, -1), (-1, 0)])
_GAP_ENDS = _in_rows(3 * [(0, 0)] + [(-1, -1), (-1, -1), (-1, 1), (0, -2), (-2, 0)])


class ContextImage(NamedTuple):
    """A tile's part of a view with REACH samples around it, as flat arrays of rows.

    Values are ranks among the picture's code values. `rebuilt` and `errors` are in 128ths.
    """

    # An encoder has the samples here, and a decoder any value in each known interval.
    samples: Ints
    tolerances: Bytes
    rebuilt: Ints
    # Each is the best estimate less the reconstruction: this channel's, then its guides'.
    errors: Ints
    stride: int
    guides: int
    highest: int
    steps: Ints  # These are the planes' steps by rank. The last serves the rest.


@shared
def interval_width(tolerance: int) -> int:
    """Return 1, 3, 6, 12 and so on. Each interval is a whole number of the next finer ones."""
    return 1 if tolerance == 0 else 3 << (tolerance - 1)


class Scale(NamedTuple):
    """The scale of the errors around a sample. Features are relative to it."""

    size: int
    inverse: int


@inline
def _nearby(values: np.ndarray, at: int, stride: int) -> Lanes:
    """Load a sample's neighbours.

    Its own row is read singly, as a wide read would wait for the last sample to be written.
    """
    above = join(load(values, at - 2 * stride - 2, 8), load(values, at - stride - 2, 8))
    beside = item(values, at - 2), item(values, at - 1), item(values, at), item(values, at + 1)
    far = item(values, at - 3), item(values, at - 3 * stride), item(values, at + stride)
    return join(convert(above, int32), lanes(*beside, *far, 0))


@inline
def _square(values: Ints, at: int, stride: int) -> Lanes:
    return join(
        load(values, at - 2 * stride - 2, 8),
        load(values, at - stride - 2, 8),
        load(values, at - 2, 8),
        load(values, at + stride - 2, 8),
        load(values, at + 2 * stride - 2, 8),
    )


@inline
def _scaled(values: Lanes, scale: Scale, reach: int) -> Lanes:
    """Clamp values to `reach` times the scale, and return them in 256ths of the scale."""
    near = minimum(maximum(values, -reach * scale.size), reach * scale.size)
    return convert((convert(near, int64) * int32(scale.inverse) + (1 << 23)) >> 24, int32)


@inline
def _relative(values: Lanes, scale: Scale) -> Lanes:
    return minimum(maximum(_scaled(values, scale, 9), -8 * ONE), 8 * ONE)


@inline
def _nearness(distance: int, scale: Scale) -> int:
    """Return how near the lowest or the highest code value is, as a feature."""
    relative = max((distance * scale.inverse + (1 << 23)) >> 24, -8 * ONE)
    return max(0, 2 * ONE - (relative >> 1)) >> 1


@inline
def _sixteenths(size: int, scale: Scale) -> int:
    return min((size * scale.inverse) >> 28, 1023)


@inline
def describe_sample(image: ContextImage, at: int, width: int) -> tuple[Scale, Lanes, Lanes]:
    """Return the scale and the inputs that every channel has: the raw ones, and the rest."""
    stride, here = image.stride, item(image.rebuilt, at)
    errors, rebuilt = _nearby(image.errors[0], at, stride), _square(image.rebuilt, at, stride)
    unknown = convert(pick(_nearby(image.tolerances, at, stride), _AROUND) == UNKNOWN, int32)
    around, weights = pick(errors, _AROUND), load(_WEIGHTS, 0, 16)
    # The west neighbour is the last to be decoded, so it is added last.
    errors_sum = CODE_UNIT + total(abs(part(around, 1, 15)) * part(weights, 1, 15))
    errors_sum += _WEIGHTS[0] * abs(item(image.errors[0], at - 1))
    mean = uint32(errors_sum) // uint32(1 + total(where(unknown == 0, weights, 0)))
    size = int64(mean) + width * (CODE_UNIT // 8)
    scale = Scale(size, int64(uint64(1 << 32) // uint64(size)))

    before, after = pick(rebuilt, _BEFORE), pick(rebuilt, _AFTER)
    curves = part(before + after - 2 * here >> 2, 0, 6)
    repeats = part(before, 6, 2) + part(around, 0, 2) - here
    raw = _scaled(join(around, curves, repeats), scale, 8)

    # Equal neighbours reveal flat areas and repeated pixels, which the errors alone hide.
    best, tilts = part(rebuilt, 0, 24) + errors, part(after - before, 0, 2)
    gaps = abs(pick(best, _GAP_STARTS) - pick(best, _GAP_ENDS))
    roughness = total(abs(part(curves, 0, 4))) >> 1
    sizes = view(join(abs(tilts >> 2), lanes(roughness), part(gaps, 3, 5)), uint32)
    sixteenths = convert(minimum(convert(sizes, uint64) * uint32(scale.inverse) >> 28, 1023), int32)
    step = item(image.steps, clamp(here >> FRACTION_BITS, 0, image.steps.size - 1))
    widths = _sixteenths((width - 1) * CODE_UNIT, scale), _sixteenths(step >> 2, scale)
    facts = lanes(size >> 3, *widths, 0)
    logs = companded(view(join(sixteenths, abs(part(raw, 0, 4)) >> 4, facts), uint32))
    guides = lanes(0, 0, 0, 0, 0, 0, 0, ONE * image.guides)
    logs += join(convert(gaps != 0, int32) * (ONE // 2), guides)

    held = lanes(ONE * (item(image.tolerances, at) != UNKNOWN))
    ends = lanes(_nearness(here, scale), _nearness(image.highest * CODE_UNIT - here, scale))
    signed = with_signs(part(logs, 0, 2), tilts)
    return scale, raw, join(logs, signed, held, pick(unknown, (0, 1, 3)) * ONE, ends)


@inline
def own_errors(image: ContextImage, at: int, scale: Scale) -> Lanes:
    errors = pick(_nearby(image.errors[0], at, image.stride), _AROUND)
    return _relative(part(errors, 0, _FITTED), scale)


@inline
def describe_guide(image: ContextImage, guide: int, at: int, scale: Scale, ours: Lanes) -> Lanes:
    errors = _square(image.errors[1 + guide], at, image.stride)
    around = _relative(pick(errors, _GUIDE_AROUND), scale)
    theirs = part(around, 0, _FITTED)
    near = join(part(around, 0, _MIRRORED), part(around, _FITTED, 7))
    product, energy = int64(total(ours * theirs)), ONE * ONE // 4 + int64(total(theirs * theirs))
    predicted = clamp(around[_FITTED] * product // energy, -8 * ONE, 8 * ONE)
    sizes = compand(total(abs(near)) >> 7), compand(total(abs(ours - theirs)) >> 5)
    return join(near, lanes(predicted, *sizes))
