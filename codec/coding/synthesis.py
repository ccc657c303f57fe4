"""Rebuilds low-pass subbands from coefficients, a window at a time."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, cast
from weakref import WeakMethod

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import CELL, Ints
from ..kernels.nodes import Pool, interleave
from ..kernels.surroundings import Lowpass
from ..kernels.wavelet import MARGIN
from ..syntax.colour import from_transform_input
from ..syntax.geometry import Geometry
from ..syntax.header import Header

_SMALL_WINDOW = 32  # Smaller windows are widened, so that neighbours can share them.
_SMALL_SUBBAND = 256 * 256  # A low-pass subband of at most this many samples is rebuilt whole.

PIECE = 256  # A picture is rebuilt in pieces of this many pixels on a side.

Rebuild = Callable[[int, Rect], Ints]  # `Synthesis.picture` is one.
Prepare = Callable[[int, int, Rect], None]


class _WindowPlan(NamedTuple):
    outer: Rect  # This is rebuilt.
    good: Rect  # This part of it comes out right.
    coarse: Rect  # It needs these coefficients.
    nodes: Rect


@lru_cache(maxsize=2048)
def _window_plan(geometry: Geometry, level: int, window: Rect) -> _WindowPlan:
    bounds = geometry.bounds[level]
    if level == geometry.levels:
        return _WindowPlan(bounds, bounds, bounds, bounds.coarser(CELL))
    if level and bounds.area <= min(_SMALL_SUBBAND, 4 * window.area):
        window = bounds
    elif max(window.shape) < _SMALL_WINDOW:
        window = window.coarser(_SMALL_WINDOW).finer(_SMALL_WINDOW) & bounds
    outer = window.grown(MARGIN).coarser(2).finer(2) & bounds
    return _WindowPlan(outer, window, outer.coarser(2), outer.coarser(2 * CELL))


class Synthesis:
    """The inverse transform of `values`, which has the same rows as the pool.

    The method `prepare(channel, level, nodes)` makes some of those rows ready. A sample comes out
    the same whatever window it is rebuilt in.
    """

    def __init__(self, header: Header, pool: Pool, values: Ints, prepare: Prepare) -> None:
        self._header = header
        self._pool = pool
        self._values = values
        # The owner of `prepare` also owns this object, and a cycle would hold memory.
        self._prepare = WeakMethod(prepare)
        self._last: list[dict[int, tuple[Rect, Lowpass]]] = [{} for _ in range(header.channels)]

    def forget(self, channel: int, level: int) -> None:
        """Note that a level's coefficients have changed."""
        self._last[channel] = {n: last for n, last in self._last[channel].items() if n >= level}

    def picture(self, level: int, window: Rect) -> Ints:
        """Rebuild all channels, as companded values above the picture's lowest code value."""
        return from_transform_input(
            self.components(level, window), self._header.low, self._header.high
        )

    def components(self, level: int, window: Rect) -> Ints:
        """Rebuild all channels, as the transform's input."""
        channels = range(self._header.channels)
        return np.array([self._exactly(channel, level, window) for channel in channels])

    def around(self, channel: int, level: int, window: Rect) -> Lowpass:
        """Return a part of a level's low-pass subband that is right at least within `window`."""
        last = self._last[channel].get(level)
        if last is None or not last[0].contains(window):
            last = self._last[channel][level] = self._rebuild(channel, level, window)
        return last[1]

    def _exactly(self, channel: int, level: int, window: Rect) -> Ints:
        values, top, left = self.around(channel, level, window)
        return values[
            window.top - top : window.bottom - top, window.left - left : window.right - left
        ]

    def _rebuild(self, channel: int, level: int, window: Rect) -> tuple[Rect, Lowpass]:
        geometry = self._header.geometry
        outer, good, coarse, nodes = _window_plan(geometry, level, window)
        area = np.empty(outer.shape, np.int32)
        if level < geometry.levels:
            area[::2, ::2] = self._exactly(channel, level + 1, coarse)
        cast(Prepare, self._prepare())(channel, level + 1, nodes)
        interleave(self._pool, self._values, (channel, level + 1, coarse.top, coarse.left), area)
        if level < geometry.levels:
            self._header.transform_kind.synthesise(area)
        return good, Lowpass(area, outer.top, outer.left)
