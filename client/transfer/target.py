"""What a session fetches: a view, or a box in degrees, which the picture's grid makes a view."""

from collections.abc import Iterator
from dataclasses import replace

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.estimates import quality
from skydrip.codec.progression.antimeridian import join, joined_shape, views_of
from skydrip.codec.progression.view import ALL, Frames, View
from skydrip.codec.render.frames import render_frames
from skydrip.codec.syntax.header import Header
from skydrip.imaging.errors import InputError
from skydrip.imaging.frames import Frame
from skydrip.imaging.geo.box import Box
from skydrip.imaging.raster import Raster
from skydrip.imaging.rect import Rect

from .turns import Turns

Degrees = tuple[float, float, float, float]  # West, south, east, north.

# Each part counts as at least this share of the box's width, as even a sliver needs coarse levels.
_LEAST_WEIGHT = 0.25
LATEST: Frames = (-1, None, 1)


def newest_of(view: View) -> View:
    if view.frames not in (ALL, LATEST):
        raise InputError("/latest and --frames each choose frames; give only one")
    return replace(view, frames=LATEST)


class FetchTarget:
    """A view and its parts. A box across a global grid's seam has two parts, which take turns."""

    def __init__(self, view: View, bbox: Degrees | None = None, live: bool = False) -> None:
        if bbox is not None and view.region is not None:
            raise InputError("a region and a box each name a part of the picture; give only one")
        self.view, self.live = view, live
        self.box = None if bbox is None else Box(*bbox)
        self.parts: tuple[View, ...] = () if self.box else (view,)
        self.error: InputError | None = None  # Why the picture has no part for the box.
        self._fitted: object = None
        self.restart()

    def restart(self) -> None:
        widths = [part.region[2] if part.region else 1 for part in self.parts]
        weights = [max(width, _LEAST_WEIGHT * sum(widths)) for width in widths]
        self.turns = Turns(self.view.frames, weights or [1], self.live)

    def fit(self, header: Header) -> None:
        """Find the box in this picture, which may have replaced another."""
        if self.box is None or (header.bounds, header.meaning.grid) == self._fitted:
            return
        from skydrip.imaging.geo.bbox import regions_of
        from skydrip.imaging.geo.projection import projection_of

        self._fitted, self.parts, self.error = (header.bounds, header.meaning.grid), (), None
        try:
            projection = projection_of(header.meaning.grid, header.width, header.height)
            self.parts = views_of(regions_of(projection, self.box), self.view, header)
        except InputError as error:
            self.error = error
        self.restart()

    @property
    def part(self) -> View | None:
        """What to ask for in this turn."""
        if not self.parts or self.turns.done:
            return None
        return replace(self.parts[self.turns.part], frames=self.turns.frames)

    def shape(self, header: Header) -> tuple[int, int]:
        return joined_shape(self._areas(header), self.view, header)

    def max_error(self, held: DecodedPicture, frames: Frames) -> float | None:
        """Return the bound that checksums confirm. A reduced picture has no bound."""
        areas, bits = self._areas(held.header), View(frames=frames).frame_bits(held.header)
        bounds = [held.holdings.bound(area, bits) for area in areas]
        if self.shape(held.header) != (areas[0].height, sum(area.width for area in areas)):
            return None
        return None if None in bounds else max(bound or 0 for bound in bounds)

    def quality(self, held: DecodedPicture, frames: Frames) -> float | None:
        each = (quality(held, replace(part, frames=frames)) for part in self.parts)
        return min(each, key=lambda decibels: decibels or 0)

    def frames(self, held: DecodedPicture, frames: Frames) -> Iterator[Frame]:
        """Render some frames of one GOP. `frames` count from the GOP's first."""
        header, views = held.header, (replace(part, frames=frames) for part in self.parts)
        for halves in zip(
            *(render_frames(held, held.holdings, view) for view in views), strict=True
        ):
            rasters = [half.scene for half in halves if isinstance(half.scene, Raster)]
            if self.box is None or len(halves) == 1:
                yield halves[0]
            else:
                whole = join(rasters, self._areas(header), self.shape(header), header, self.box)
                meaning = replace(whole.meaning, time=rasters[0].meaning.time)
                yield replace(halves[0], scene=Raster(whole.samples, meaning))

    def _areas(self, header: Header) -> list[Rect]:
        return [part.area(header) for part in self.parts]
