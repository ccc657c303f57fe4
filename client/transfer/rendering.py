"""Renders what the cache has of a view."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.progression.view import Frames
from skydrip.imaging.frames import Clip, Frame
from skydrip.imaging.raster import Raster

from ..cache.cache import Cache
from .target import FetchTarget


class Rendering(NamedTuple):
    cache: Cache
    target: FetchTarget
    done: bool  # Whether the server has no more to send. A flat picture may need no packet.

    @property
    def held(self) -> DecodedPicture | None:
        held, parts = self.cache.held, self.target.parts
        return held if held and parts and parts[0].overlaps(held.header) else None

    @property
    def max_error(self) -> float | None:
        """The bound that checksums confirm. 0 is exact, and None is no bound."""
        worst, count = 0.0, 0
        for held, frames in self._gops():
            if (bound := self.target.max_error(held, frames)) is None:
                return None
            worst, count = max(worst, bound), count + len(range(frames[1] or 0)[slice(*frames)])
        return worst if 0 < count == len(self.cache.place.chosen(self.target.view.frames)) else None

    def picture(self) -> Raster | None:
        """Render the last frame that is held."""
        for held, (_, stop, _) in self._gops(backwards=True):
            last = (stop or 1) - 1
            raster = next(self.target.frames(held, (last, last + 1, 1))).scene
            assert isinstance(raster, Raster)
            return raster
        return None

    def clip(self) -> Clip | None:
        """Return the held frames. Each GOP is rebuilt when it is reached."""

        def frames() -> Iterator[Frame]:
            for held, own in self._gops():
                yield from self.target.frames(held, own)

        if next(self._gops(), None) is None:
            return None
        return Clip(frames, self.cache.count(self.target.view.frames), self.cache.place.video)

    def _gops(self, backwards: bool = False) -> Iterator[tuple[DecodedPicture, Frames]]:
        if self.held:
            view = replace(self.target.parts[0], frames=self.target.view.frames)
            for held, frames in self.cache.groups(view, backwards):
                if held.holdings.ranges or self.done:
                    yield held, frames
