"""Predicts a GOP's temporal subband 0 from just what a client holds of the previous GOP.

Both ends compute the prediction, so the client's errors do not carry over. Wavelet details are not
shift-invariant, so each level's details come from a warped frame of the next finer level.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import CELL, Ints
from ..kernels.wavelet import MARGIN, analyse, synthesise
from ..progression.holdings import Holdings
from ..syntax.gop import read_mesh
from ..syntax.header import Header
from ..syntax.motion import LARGEST_VALUE, Field, Window, add_moved
from ..syntax.small_integers import code_grid, counters
from ..syntax.varint import Reader
from .parts import Part
from .source import CoefficientSource
from .synthesis import Synthesis
from .temporal_synthesis import TemporalSynthesis
from .workspace import Workspace

GAIN_BITS = 5
MOST_PREDICTED = 1 << 22  # The limit is in samples.


class Scope(NamedTuple):
    """What is predicted: a region, without its `reduce` finest levels."""

    region: Rect
    reduce: int

    def fits(self, header: Header) -> bool:
        samples = self.region.coarser(1 << self.reduce).area * header.channels
        return self.reduce <= header.geometry.levels and samples <= MOST_PREDICTED


@lru_cache(maxsize=32)
def read_motion(data: bytes, width: int, height: int) -> Field:
    field, coder = read_mesh(Reader(data, "the header"), width, height)
    code_grid(coder, counters(), field.vertices)
    return field


def known_frame(
    source: CoefficientSource, holdings: Holdings, frame: int, level: int, area: Rect
) -> Ints:
    workspaces: list[Workspace] = []

    def known(part: int) -> Synthesis:
        workspaces[:] = [Workspace(Part(source, part), holdings.part(part))]
        return workspaces[0].known

    return TemporalSynthesis(source, known).components([frame], level, area)[frame]


def moved_details(
    before: CoefficientSource, holdings: Holdings, field: Field, scope: Scope
) -> dict[int, Window]:
    """Return each level's details as `analyse` leaves them, with zeros for the low-pass subband."""
    geometry, last, details = before.header.geometry, before.header.frames - 1, {}
    for level in range(scope.reduce + 1, geometry.root + 1):
        split = level - 1  # This level's low-pass subband has these details.
        area = scope.region.coarser(1 << split).grown(MARGIN).coarser(2 * CELL).finer(2 * CELL)
        area &= geometry.bounds[split]
        window = outer = area.grown(MARGIN) & geometry.bounds[split]
        start = max(split - 1, scope.reduce)
        if start < split:
            window = outer.finer(2).grown(MARGIN) & geometry.bounds[start]
        read = field.reads(window, start, geometry.bounds[start])
        source = Window(known_frame(before, holdings, last, start, read), read)
        components = np.zeros((before.header.channels, *window.shape), np.int32)
        add_moved(Window(components, window), window, source, field, start, 16)
        if start < split:
            components = _analysed(components)[:, ::2, ::2][
                :, *outer.inside(window.coarser(2))
            ].copy()
        if level < geometry.root:
            _analysed(components)[:, ::2, ::2] = 0
        details[level] = Window(components[:, *area.inside(outer)], area)
    return details


def _analysed(components: Ints) -> Ints:
    for component in components:
        analyse(component)
    return components


class Prediction:
    """The predicted details. `gains` are in 32nds, and start at the finest predicted level."""

    def __init__(self, header: Header, details: dict[int, Window], gains: bytes) -> None:
        self._header = header
        self.details = {
            level: Window(_times(components, gain), area)
            for (level, (components, area)), gain in zip(details.items(), gains, strict=True)
        }
        self.nbytes = sum(each.components.nbytes for each in self.details.values())

    @classmethod
    def of(
        cls, header: Header, before: CoefficientSource, holdings: Holdings, scope: Scope
    ) -> "Prediction":
        """Make the prediction that the header's `prediction` field describes."""
        reader = Reader(header.prediction, "the header")
        gains = reader.take(header.geometry.root - scope.reduce)
        field = read_motion(reader.rest(), header.width, header.height)
        return cls(header, moved_details(before, holdings, field, scope), gains)

    def components(self, level: int, window: Rect) -> Ints:
        geometry = self._header.geometry
        outer = window.grown(MARGIN).coarser(2).finer(2) & geometry.bounds[level]
        components = np.zeros((self._header.channels, *outer.shape), np.int32)
        if (own := self.details.get(level + 1)) and not (shared := own.area & outer).empty:
            components[:, *shared.inside(outer)] = own.components[:, *shared.inside(own.area)]
        if level < geometry.levels:
            components[:, ::2, ::2] = self.components(level + 1, outer.coarser(2))
            for component in components:
                synthesise(component)
        return components[:, *window.inside(outer)].clip(-LARGEST_VALUE, LARGEST_VALUE)


def _times(components: Ints, gain: int) -> Ints:
    scaled = components.astype(np.int64) * gain + (1 << GAIN_BITS - 1) >> GAIN_BITS
    return scaled.clip(-LARGEST_VALUE, LARGEST_VALUE).astype(np.int32)
