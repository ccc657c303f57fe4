"""A predicted GOP is a GOP minus its prediction from a client's holdings. Only encoders need it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..coding.prediction import GAIN_BITS, Prediction, moved_details, read_motion
from ..coding.reference import ReferenceChain, ReferenceStep
from ..coding.series import Series
from ..coding.source import BLOCK_SHAPE, Original
from ..kernels.constants import BLOCK_SIDE, Ints
from ..kernels.nodes import gather_block
from ..syntax.geometry import Geometry
from ..syntax.histogram import LENGTHS, peaks_of, unit_plane
from ..syntax.motion import Window

_COARSENING = 6  # Dropping this many bits keeps the sum of a block's products within 64 bits.


def _blocks(geometry: Geometry, level: int, details: Window) -> Iterator[tuple[int, int, Ints]]:
    """Yield the channel, number and contents of each block that has some of a level's details."""
    spacing = 1 if level == geometry.root else 2
    side, uncounted = spacing * BLOCK_SIDE, np.zeros(LENGTHS, np.uint16)
    for row, column, part in details.area.squares(side):
        square = Rect.sized(column * side, row * side, side, side) & geometry.bounds[level - 1]
        for channel, component in enumerate(details.components):
            area, block = np.zeros(square.shape, np.int32), np.zeros(BLOCK_SHAPE, np.int32)
            area[part.inside(square)] = component[part.inside(details.area)]
            gather_block(area, spacing, 0, block, uncounted)
            yield channel, geometry.block_number(level, row, column), block


class PredictedGop(Original):
    def __init__(self, gop: Original, before: Original, step: ReferenceStep, motion: bytes) -> None:
        header, self._gop = gop.header, gop
        field = read_motion(motion, header.width, header.height)
        details = moved_details(before, step.holdings(before.header), field, step.scope)
        gains = bytes(self._gain(level, window) for level, window in details.items())
        self.header = replace(header, prediction=gains + motion)
        self.prediction = prediction = Prediction(header, details, gains)
        self.histogram, self.outlines = gop.histogram.copy(), gop.outlines
        self._blocks: dict[tuple[int, int], Ints] = {}
        for level, window in prediction.details.items():
            for channel, number, predicted in _blocks(header.geometry, level, window):
                self._take(level, channel, number, self._true(channel, number) - predicted)
        self.peaks = peaks_of(self.histogram)
        arrays: list[Samples] = [self.histogram, self.peaks, *self._blocks.values()]
        self.nbytes = prediction.nbytes + sum(array.nbytes for array in arrays)

    def _true(self, channel: int, number: int) -> Ints:
        if self._gop.peaks[channel, number]:
            return self._gop.block(channel, number)
        return np.zeros(BLOCK_SHAPE, np.int32)

    def _gain(self, level: int, details: Window) -> int:
        """Fit a level's gain by least squares. Integers make every server find the same."""
        together = alone = 0
        for channel, number, predicted in _blocks(self._gop.header.geometry, level, details):
            guess, truth = (
                np.sign(block) * (abs(block).astype(np.int64) >> max(0, _COARSENING - level))
                for block in (predicted, self._true(channel, number))
            )
            together, alone = together + int((guess * truth).sum()), alone + int((guess**2).sum())
        return min(max(((together << GAIN_BITS) + alone // 2) // (alone + 1), 0), 255)

    def _take(self, level: int, channel: int, number: int, rest: Ints) -> None:
        lowest = max(0, unit_plane(self.header.geometry, level))
        sizes = np.minimum(abs(rest), (1 << self.header.top) - 1) >> lowest << lowest
        self._blocks[channel, number] = (np.sign(rest) * sizes).astype(np.int32)
        counts = np.bincount(np.frexp(sizes)[1].ravel(), minlength=LENGTHS)
        counts[0] = self.histogram[channel, number].sum() - counts[1:].sum()
        self.histogram[channel, number] = counts

    def block(self, channel: int, number: int) -> Ints:
        own = self._blocks.get((channel, number))
        return self._gop.block(channel, number) if own is None else own

    def tile(self, layer: int, row: int, column: int) -> Samples | None:
        return self._gop.tile(layer, row, column)


# It caches predicted GOPs by identity.
PredictionCache = Callable[[bytes, Callable[[], PredictedGop]], PredictedGop]


class Choice(NamedTuple):
    """A picture of a series, which is computed only when it is opened."""

    identity: bytes
    open: Callable[[], Original]


def choose(
    series: Series, index: int, reference: ReferenceChain | None, remember: PredictionCache
) -> Choice:
    """Choose the GOP as `reference` predicts it, or unpredicted if that is of another series."""
    plain = Choice(series.gops[index].identity, partial(series.open, index))
    if reference is None or (start := index - len(reference.steps)) < 0:
        return plain
    before = chosen = Choice(series.gops[start].identity, partial(series.open, start))
    for number, step in enumerate(reference.steps, start + 1):
        if not (motion := series.motion(number)):
            return plain
        identity = step.identity(chosen.identity, series.gops[number].identity, motion)
        make = partial(_predicted, partial(series.open, number), chosen.open, step, motion)
        before, chosen = chosen, Choice(identity, partial(remember, identity, make))
    return chosen if before.identity.startswith(reference.before) else plain


def _predicted(
    gop: Callable[[], Original],
    before: Callable[[], Original],
    step: ReferenceStep,
    motion: bytes,
) -> PredictedGop:
    return PredictedGop(gop(), before(), step, motion)
