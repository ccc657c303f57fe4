"""Low-pass bands rebuilt from coefficients, a window at a time."""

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
from ..syntax.colour import from_proxy
from ..syntax.geometry import Geometry
from ..syntax.header import Header

_SMALL_WINDOW = 32  # Smaller windows are widened, so that neighbours can share them.
_SMALL_BAND = 256 * 256  # A low-pass band of no more samples is rebuilt whole.

PIECE = 256  # Pixels on a side of the pieces in which a picture is rebuilt.

Rebuild = Callable[[int, Rect], Ints]  # As `Synthesis.picture`.
Prepare = Callable[[int, int, Rect], None]


class _Recipe(NamedTuple):
    outer: Rect  # What is rebuilt.
    good: Rect  # The part of that which comes out right.
    coarse: Rect  # The coefficients that it takes.
    nodes: Rect


@lru_cache(maxsize=2048)
def _recipe(geometry: Geometry, level: int, window: Rect) -> _Recipe:
    bounds = geometry.bounds[level]
    if level == geometry.levels:
        return _Recipe(bounds, bounds, bounds, bounds.coarser(CELL))
    if level and bounds.area <= min(_SMALL_BAND, 4 * window.area):
        window = bounds
    elif max(window.shape) < _SMALL_WINDOW:
        window = window.coarser(_SMALL_WINDOW).finer(_SMALL_WINDOW) & bounds
    outer = window.grown(MARGIN).coarser(2).finer(2) & bounds
    return _Recipe(outer, window, outer.coarser(2), outer.coarser(2 * CELL))


class Synthesis:
    """`values` has the pool's rows. The method `prepare(channel, level, nodes)` readies some.

    A sample comes out the same whatever window it is rebuilt in.
    """

    def __init__(self, header: Header, pool: Pool, values: Ints, prepare: Prepare) -> None:
        self._header = header
        self._pool = pool
        self._values = values
        # Its owner owns this too, and a cycle would hold memory.
        self._prepare = WeakMethod(prepare)
        self._last: list[dict[int, tuple[Rect, Lowpass]]] = [{} for _ in range(header.channels)]

    def forget(self, channel: int, level: int) -> None:
        """Note that a level's coefficients have changed."""
        self._last[channel] = {n: last for n, last in self._last[channel].items() if n >= level}

    def picture(self, level: int, window: Rect) -> Ints:
        """All channels, as heights above the picture's lowest level."""
        return from_proxy(self.planes(level, window), self._header.low, self._header.high)

    def planes(self, level: int, window: Rect) -> Ints:
        """All channels, as the transform sees them."""
        channels = range(self._header.channels)
        return np.array([self._exactly(channel, level, window) for channel in channels])

    def around(self, channel: int, level: int, window: Rect) -> Lowpass:
        """Part of a level's low-pass band that is right at least within `window`."""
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
        outer, good, coarse, nodes = _recipe(geometry, level, window)
        area = np.empty(outer.shape, np.int32)
        if level < geometry.levels:
            area[::2, ::2] = self._exactly(channel, level + 1, coarse)
        cast(Prepare, self._prepare())(channel, level + 1, nodes)
        interleave(self._pool, self._values, (channel, level + 1, coarse.top, coarse.left), area)
        if level < geometry.levels:
            self._header.transform_kind.synthesise(area)
        return good, Lowpass(area, outer.top, outer.left)
