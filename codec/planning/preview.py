"""A region at the modest size at which rules are weighed."""

from functools import cached_property

import numpy as np

from skydrip.imaging.display.units import values_of
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import Raster, Samples
from skydrip.imaging.rect import Rect

from ..coding.source import Original
from ..progression.gop_order import steps_in
from ..progression.holdings import HeldRange, Holdings
from ..progression.sweeps import PlaneSweep, SampleSweep
from ..progression.view import Frames, View
from ..render.frames import render_frames
from ..rules.fitting import Floats

_LARGEST_SIDE = 640
_MOST_FRAMES = 3


class Preview:
    """A preview has one pixel for each square of `2 ** scale` pixels that the region touches."""

    def __init__(self, picture: Original, region: Rect, frames: Frames, finest: int = 0) -> None:
        self.picture, self.header, self.frames = picture, picture.header, frames
        self.scale = max(finest, ((max(region.shape) - 1) // _LARGEST_SIDE).bit_length())
        self.region, self.area = region, region.coarser(1 << self.scale)

    @cached_property
    def values(self) -> list[Floats]:
        """The values of a few frames, in the picture's units, with NaN where data is missing."""
        import cv2

        header, region = self.header, self.region
        planes, samples = PlaneSweep(header.bounds), SampleSweep(header.bounds, 0)
        ranges = [HeldRange(planes, header.last_stage * steps_in(header, planes))]
        ranges += [] if self.scale else [HeldRange(samples, steps_in(header, samples))]
        chosen = range(header.frames)[slice(*self.frames)]
        spread = chosen[::-1][:: -(-len(chosen) // _MOST_FRAMES)][::-1]
        size = self.area.width, self.area.height
        frames = spread[0], spread[-1] + 1, spread.step
        view = View((*region[:2], region.width, region.height), size, frames=frames)
        shown = render_frames(self.picture, Holdings(header).plus(ranges), view, postfilter=False)
        rasters = (frame.scene for frame in shown if isinstance(frame.scene, Raster))
        found = (in_units(raster.samples, header.meaning) for raster in rasters)
        return [np.asarray(cv2.resize(v, size, interpolation=cv2.INTER_NEAREST)) for v in found]

    def share_in(self, area: Rect) -> Floats:
        """Return the share of each preview pixel that lies in a rectangle of the picture."""
        down, across = (
            np.diff((np.arange(own[0], own[1] + 1) << self.scale).clip(*other)) / (1 << self.scale)
            for own, other in ((self.area[1::2], area[1::2]), (self.area[::2], area[::2]))
        )
        return np.outer(down, across).astype(np.float32)

    @property
    def middles(self) -> tuple[np.ndarray, np.ndarray]:
        """The centres of the preview's pixels, as the picture's columns and rows."""
        rows, columns = np.ogrid[self.area.slices]
        return (columns + 0.5) * (1 << self.scale), (rows + 0.5) * (1 << self.scale)


def in_units(samples: Samples, meaning: Meaning) -> Floats:
    """Return the first band in its units, or else the mean of red, green and blue."""
    samples = samples.reshape(*samples.shape[:2], -1)
    count = 3 if samples.shape[2] in (3, 4) and not meaning.band(0).units else 1
    values = np.mean([values_of(meaning.band(n), samples[..., n]) for n in range(count)], axis=0)
    values[meaning.missing(samples).reshape(samples.shape)[..., 0]] = np.nan
    return np.asarray(values.clip(-1e37, 1e37), np.float32)
