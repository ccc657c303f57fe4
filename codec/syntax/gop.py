"""A GOP's layout: its times, and the lifting steps that turn frames into temporal subbands.

Frame t, whose lowest set bit is d, is predicted from frames t - d and t + d along the motion. The
residual is subband t, and an update step adds some of it back to those two frames. Subband 0 is
therefore a mean of all the frames.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from ..kernels.constants import Ints
from ..kernels.rangecoder import RangeCoder
from .motion import EIGHTHS, FARTHEST, MOST_VERTICES, SPACINGS, Field, mesh_shape
from .small_integers import code_grid, counters, writer, written
from .varint import Reader, signed_varint, varints

MOST_IN_GOP = 32
MOST_SAMPLES = 1 << 25  # This limits a GOP of several frames, which both ends may hold in memory.
USUAL_TICKS = 16  # The usual interval between two frames has this many ticks.
MOST_TICKS = 64 * USUAL_TICKS
FULL_UPDATE = 2
CORRECTION_GRAIN = 4  # It is in eighths of a pixel. Finer corrections cost more than they save.
EPOCH, MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
_TIMED, _FROM_START, _SHARED_MASK, _UPDATE_SHIFT = 1, 2, 4, 3
_LATEST = 253_402_300_800_000  # This is the year 10,000.
_EARLIEST = -62_135_596_800_000  # This is the year 1.

Pair = tuple[int, int]  # A pair is a frame and another frame that predicts it.


class Step(NamedTuple):
    """A lifting step. The analysis warps `source`, and adds `sixteenths` of it to `target`."""

    target: int
    source: int
    sixteenths: int
    field: Field


class Timing(NamedTuple):
    """The frames' times in milliseconds.

    Scans count from 1970. A clip counts from its start, and has an `end`.
    """

    times: tuple[int, ...] = ()
    end: int | None = None

    def to_bytes(self) -> bytes:
        marks = self.times if self.end is None else (*self.times, self.end)
        runs = groupby(later - earlier for earlier, later in pairwise(marks))
        return signed_varint(marks[0]) + b"".join(varints(gap, len([*run])) for gap, run in runs)

    @classmethod
    def read(cls, reader: Reader, frames: int, from_start: bool) -> "Timing":
        gaps = [reader.signed()]
        while (left := frames + from_start - len(gaps)) > 0:
            gaps += [reader.number()] * reader.number(left)
        marks = tuple(accumulate(gaps))
        if marks[0] < _EARLIEST or marks[-1] >= _LATEST:
            raise reader.damaged("its times are out of range")
        return cls(marks[:frames], marks[-1] if from_start else None)


def milliseconds(time: datetime) -> int:
    return (time.replace(tzinfo=time.tzinfo or UTC) - EPOCH) // MILLISECOND


def pairs_of(frames: int) -> list[Pair]:
    """List the pairs in the order of the analysis."""
    spans = [1 << level for level in range((frames - 1).bit_length())]
    return [
        (target, source)
        for span in spans
        for target in range(span, frames, 2 * span)
        for source in (target - span, target + span)
        if source < frames
    ]


@dataclass(frozen=True, eq=False)
class GopLayout:
    frames: int = 1
    timing: Timing = field(default_factory=Timing)
    shared_mask: bool = False  # If set, the mask of part 0 serves every frame.
    update: int = 0  # The strength of the update steps runs from 0 to FULL_UPDATE.
    weights: dict[Pair, int] = field(default_factory=dict)  # They are in eighths, and never zero.
    ticks: tuple[int, ...] = ()  # Each frame's time in ticks scales the steady motion.
    steady: Field | None = None  # It is the motion during USUAL_TICKS, if there are weights.
    corrections: dict[Pair, Ints] = field(default_factory=dict)

    def field_of(self, pair: Pair) -> Field:
        assert self.steady
        elapsed = self.ticks[pair[1]] - self.ticks[pair[0]]
        vertices = (self.steady.vertices * elapsed + USUAL_TICKS // 2) // USUAL_TICKS
        vertices += CORRECTION_GRAIN * self.corrections.get(pair, 0)
        return Field(vertices.clip(-FARTHEST, FARTHEST), self.steady.spacing)

    @cached_property
    def steps(self) -> list[Step]:
        steps: list[Step] = []
        used = (pair for pair in pairs_of(self.frames) if pair in self.weights)
        for _, pairs in groupby(used, lambda pair: pair[0] & -pair[0]):
            predictions = [Step(*p, -2 * self.weights[p], self.field_of(p)) for p in pairs]
            steps += predictions
            for target, source, taken, moved in predictions:
                if given := -taken * self.update // (2 * FULL_UPDATE):
                    steps.append(Step(source, target, given, moved.backwards()))
        return steps

    def to_bytes(self) -> bytes:
        times, end = self.timing
        flags = _TIMED * bool(times) | _FROM_START * (end is not None)
        flags |= _SHARED_MASK * self.shared_mask | self.update << _UPDATE_SHIFT
        data = varints(self.frames, flags) + (self.timing.to_bytes() if times else b"")
        if not (self.weights and self.steady):
            return data
        pairs, coder, counts = pairs_of(self.frames), writer(), counters()
        used = [pair for pair in pairs if pair in self.weights]
        _code_list(coder, [self.weights.get(pair, 0) for pair in pairs])
        _code_list(coder, np.diff(self.ticks).tolist())
        _code_list(coder, [pair in self.corrections for pair in used])
        code_grid(coder, counters(), self.steady.vertices)
        for pair in used:
            if pair in self.corrections:
                code_grid(coder, counts, self.corrections[pair])
        return data + varints(self.steady.spacing) + written(coder)


def _code_list(coder: RangeCoder, numbers: list[int]) -> list[int]:
    grid = np.array(numbers, np.int32).reshape(1, -1, 1)
    code_grid(coder, counters(), grid)
    return [*grid.ravel().tolist()]


def read_mesh(reader: Reader, width: int, height: int) -> tuple[Field, RangeCoder]:
    """Return a motion field of zeros, and a range decoder for the rest of the data."""
    spacing = reader.number(SPACINGS[-1])
    rows, columns, _ = shape = mesh_shape(width, height, spacing)
    if spacing not in SPACINGS or rows * columns > MOST_VERTICES:
        raise reader.damaged("its motion is too fine")
    return Field(np.zeros(shape, np.int32), spacing), RangeCoder.for_decoding(reader.rest())


@lru_cache(maxsize=64)
def read_gop(data: bytes, width: int, height: int) -> GopLayout:
    if not data:
        return GopLayout()
    reader = Reader(data, "the header")
    frames, flags = reader.number(MOST_IN_GOP), reader.number((FULL_UPDATE + 1 << 3) - 1)
    if not frames:
        raise reader.damaged("it has no frames")
    timing = Timing.read(reader, frames, bool(flags & _FROM_START)) if flags & _TIMED else Timing()
    plain = frames, timing, bool(flags & _SHARED_MASK), flags >> _UPDATE_SHIFT
    if not reader.left:
        return GopLayout(*plain)
    (steady, coder), pairs, counts = read_mesh(reader, width, height), pairs_of(frames), counters()
    eighths = _code_list(coder, [0] * len(pairs))
    weights = {pair: weight for pair, weight in zip(pairs, eighths, strict=True) if weight}
    gaps = _code_list(coder, [0] * (frames - 1))
    sums = [sum(each for pair, each in weights.items() if pair[0] == t) for t in range(frames)]
    if min([0, *eighths, *gaps]) < 0 or max(sums) > EIGHTHS or max([0, *gaps]) > MOST_TICKS:
        raise reader.damaged("its weights or beats are out of range")
    corrected = zip(weights, _code_list(coder, [0] * len(weights)), strict=True)
    corrections = {pair: np.zeros_like(steady.vertices) for pair, given in corrected if given}
    code_grid(coder, counters(), steady.vertices)
    for vertices in corrections.values():
        code_grid(coder, counts, vertices)
    return GopLayout(*plain, weights, (0, *accumulate(gaps)), steady, corrections)
