"""Codes which interval a sample is in, given a mixture of two logistics."""

from typing import NamedTuple

import numpy as np

from .casts import int64, uint64
from .constants import FRACTION_BITS, Ints
from .jit import inline
from .rangecoder import RangeCoder, narrow, point_and_span
from .sample_features import CODE_UNIT
from .tables import CERTAIN, ONE, clamp, item, logistic, times_power_of_two

LOG_SCALE_RANGE = (-8 * ONE, 6 * ONE)
SMALLEST_SPREAD = 2
_SHARE_BITS, _FACTOR_BITS = 12, 20
_MARGIN_BITS = 17  # Each end keeps this share of the range, so that no sample is ever free.

_QUANTILES = (np.arange(1024) + 0.5) / 1024
_LOGITS = np.rint(ONE * np.log2(_QUANTILES / (1 - _QUANTILES))).astype(np.int16)


class Logistic(NamedTuple):
    mean: int
    spread: int  # The odds double over this distance.
    inverse: int


class Mixture(NamedTuple):
    first: Logistic
    second: Logistic
    share: int  # The first logistic has this share, out of 4096.
    highest: int  # The tails count toward 0 and this.


class _Division(NamedTuple):
    """How the coder's range is shared among the intervals from `first` to `last`."""

    first: int
    last: int
    width: int
    span: int
    below_first: int
    factor: int


@inline
def _component(outputs: Ints, which: int, rebuilt: int, scale: int) -> Logistic:
    mean = rebuilt + ((outputs[which] * scale + ONE // 2) >> 8)
    exponent = clamp(int64(outputs[2 + which]), LOG_SCALE_RANGE[0], LOG_SCALE_RANGE[1])
    spread = max(times_power_of_two(scale, exponent), SMALLEST_SPREAD)
    return Logistic(mean, spread, int64(uint64(1 << 32) // uint64(spread)))


@inline
def mixture_of(outputs: Ints, rebuilt: int, scale: int, highest: int) -> Mixture:
    return Mixture(
        _component(outputs, int64(0), rebuilt, scale),
        _component(outputs, int64(1), rebuilt, scale),
        logistic(int64(outputs[4])) >> 18,
        highest,
    )


@inline
def _blend(mixture: Mixture, first: int, second: int) -> int:
    return (first * mixture.share + second * ((1 << _SHARE_BITS) - mixture.share)) >> _SHARE_BITS


@inline
def mean_and_spread(mixture: Mixture) -> tuple[int, int]:
    one, other = mixture.first, mixture.second
    return _blend(mixture, one.mean, other.mean), _blend(mixture, one.spread, other.spread)


@inline
def interval_of(sample: int, width: int) -> int:
    return sample if width == 1 else sample // width  # This spares most samples a slow division.


@inline
def _chance_below(mixture: Mixture, sample: int) -> int:
    """Return the probability of a lower sample, out of CERTAIN."""
    if sample <= 0:
        return 0
    if sample > mixture.highest:
        return CERTAIN
    edge = sample * CODE_UNIT - CODE_UNIT // 2
    first = logistic(((edge - mixture.first.mean) * mixture.first.inverse) >> 24)
    second = logistic(((edge - mixture.second.mean) * mixture.second.inverse) >> 24)
    return _blend(mixture, first, second)


@inline
def _start(mixture: Mixture, division: _Division, interval: int) -> int:
    """Return where an interval's part of the range starts. Each part has at least one number."""
    first, last, width, span, below_first, factor = division
    if interval <= first:
        return 0
    if interval > last:
        return span
    below = _chance_below(mixture, interval * width) - below_first
    return (span >> _MARGIN_BITS) + interval - first + (below * factor >> _FACTOR_BITS)


@inline
def _guess(mixture: Mixture, division: _Division, point: int) -> int:
    """Guess the interval at a point of the range, as if the mixture were one logistic.

    The guess only speeds the search, and no coded bit depends on it.
    """
    logit = item(_LOGITS, uint64(point * len(_LOGITS)) // uint64(division.span))
    mean, spread = mean_and_spread(mixture)
    sample = (mean + (spread * logit >> 8) + CODE_UNIT // 2) >> FRACTION_BITS
    return clamp(interval_of(sample, division.width), division.first, division.last)


@inline
def code_interval(
    coder: RangeCoder, mixture: Mixture, candidates: tuple[int, int], width: int, truth: int
) -> int:
    """Write the interval `truth`, or ignore it and read one. It lies among the candidates."""
    first, last = candidates
    if first >= last:
        return first
    point, span = point_and_span(coder)
    below_first = _chance_below(mixture, first * width)
    chance = _chance_below(mixture, (last + 1) * width) - below_first + 1
    room = span - 2 * (span >> _MARGIN_BITS) - (last - first + 1)
    factor = int64(uint64(room << _FACTOR_BITS) // uint64(chance))
    division = _Division(first, last, width, span, below_first, factor)
    found = _guess(mixture, division, point) if coder.decoding else clamp(truth, first, last)
    stride = 1
    while True:
        start, end = _start(mixture, division, found), _start(mixture, division, found + 1)
        if not coder.decoding or start <= point < end:
            break
        # The search moves away from the guess in doubling strides, and then bisects.
        if point < start:
            last, found = found - 1, max(found - stride, (first + found - 1) >> 1)
        else:
            first, found = found + 1, min(found + stride, (found + 1 + last) >> 1)
        stride = min(2 * stride, 1 << 16)
    narrow(coder, start, end - start)
    return found
