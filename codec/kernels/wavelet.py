"""The CDF 9/7 wavelet in fixed point, in place, with whole-sample symmetric borders.

Low-pass results land on even rows and columns with a gain of 1, so each level's low-pass subband is
itself a picture. From samples within 2^22, no value passes 2^28 and no product 2^50.
"""

from .casts import int32, int64, uint64
from .constants import Ints
from .jit import inline, kernel, quick_kernel, step
from .lanes import load, store, view

PRECISION = 20
LIFTS = (-1663182, -55554, 925799, 465051)  # They are added to odd, even, odd, then even samples.
ANALYSIS_GAINS = (852380, 644966)  # They are for the low-pass and the high-pass samples.
SYNTHESIS_GAINS = (1289931, 1704760)
MARGIN = 4  # Samples this close to a cut edge of a window come out wrong.
_RUN = 16  # This many samples of a row are lifted at once.
_HALF = 1 << (PRECISION - 1)


@inline
def _times(value: int, factor: int) -> int:
    return (int64(value) * int32(factor) + _HALF) >> PRECISION


@step
def _lift_down(area: Ints, first: int, factor: int, sign: int) -> None:
    rows = area.shape[0]
    for y in range(first, rows, 2):
        row, above, below = area[y], area[abs(y - 1)], area[y + 1 if y + 1 < rows else y - 1]
        for x in range(row.size):
            row[x] += sign * _times(int32(above[x] + below[x]), factor)


@inline
def _lift_along(row: Ints, first: int, factor: int, sign: int) -> None:
    last = row.size - 1
    if first == 0:
        row[0] += sign * _times(int32(2 * row[1]), factor)
    inner = row[1 - first :]
    runs = (inner.size - 2) // _RUN
    for at in range(0, runs * _RUN, _RUN):
        # In lanes of 64 bits, a sample that changes lies in the upper half, above its neighbour.
        both = load(inner, at, _RUN)
        besides = view(both + load(inner, at + 2, _RUN), int64) << 32 >> 32
        changes = view((besides * int32(factor) + _HALF) >> PRECISION << 32, int32)
        store(inner, at, both + changes if sign > 0 else both - changes)
    for pair in range(uint64(max(runs, 0) * _RUN // 2), uint64((inner.size - 1) // 2)):
        left = pair + pair
        beside = int32(inner[left] + inner[left + uint64(2)])
        inner[left + uint64(1)] += sign * _times(beside, factor)
    if last % 2 == first:
        row[last] += sign * _times(int32(2 * row[last - 1]), factor)


@step
def _scale_down(area: Ints, gains: tuple[int, int]) -> None:
    for y in range(area.shape[0]):
        row, gain = area[y], gains[y & 1]
        for x in range(row.size):
            row[x] = _times(row[x], gain)


@inline
def _scale_along(row: Ints, gains: tuple[int, int]) -> None:
    for x in range(row.size):
        row[x] = _times(row[x], gains[1] if x & 1 else gains[0])


@kernel
def analyse(area: Ints) -> None:
    """Analyse one level, along the rows and then down the columns. An axis of 1 is left alone."""
    if area.shape[1] > 1:
        for y in range(area.shape[0]):
            for lift in range(4):
                _lift_along(area[y], 1 - lift % 2, LIFTS[lift], int64(1))
            _scale_along(area[y], ANALYSIS_GAINS)
    if area.shape[0] > 1:
        for lift in range(4):
            _lift_down(area, 1 - lift % 2, LIFTS[lift], int64(1))
        _scale_down(area, ANALYSIS_GAINS)


@quick_kernel
def synthesise(area: Ints) -> None:
    """Undo `analyse`, to within the rounding of the gains."""
    if area.shape[0] > 1:
        _scale_down(area, SYNTHESIS_GAINS)
        for lift in range(3, -1, -1):
            _lift_down(area, 1 - lift % 2, LIFTS[lift], int64(-1))
    if area.shape[1] > 1:
        for y in range(area.shape[0]):
            _scale_along(area[y], SYNTHESIS_GAINS)
            for lift in range(3, -1, -1):
                _lift_along(area[y], 1 - lift % 2, LIFTS[lift], int64(-1))
