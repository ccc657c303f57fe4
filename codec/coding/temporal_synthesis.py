"""A group's frames, rebuilt from its bands."""

from collections.abc import Callable, Iterable

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import Ints
from ..syntax.colour import from_proxy
from ..syntax.motion import LARGEST_VALUE
from ..syntax.temporal import synthesise_frames
from .source import CoefficientSource
from .synthesis import PIECE, Synthesis


class TemporalSynthesis:
    """`synthesis` gives a part's band: as it is known, for coding, or as it is expected."""

    def __init__(self, group: CoefficientSource, synthesis: Callable[[int], Synthesis]) -> None:
        self._group, self._synthesis = group, synthesis

    def planes(self, frames: Iterable[int], level: int, area: Rect) -> dict[int, Ints]:
        """As the transform sees them."""
        header, prediction = self._group.header, self._group.prediction

        def band(part: int, window: Rect) -> Ints:
            synthesis = self._synthesis(part)
            planes = np.empty((header.channels, *window.shape), np.int32)
            for _, _, piece in window.squares(PIECE):
                planes[:, *piece.inside(window)] = synthesis.planes(level, piece)
            planes.clip(-LARGEST_VALUE, LARGEST_VALUE, out=planes)
            if part == 0 and prediction:
                planes += prediction.planes(level, window)
                planes.clip(-LARGEST_VALUE, LARGEST_VALUE, out=planes)
            return planes

        bounds = header.geometry.bounds[level]
        return synthesise_frames(header.gop, band, frames, (level, area), bounds)

    def picture(self, frame: int, level: int, area: Rect) -> Ints:
        """As heights above the lowest level."""
        header = self._group.header
        return from_proxy(self.planes([frame], level, area)[frame], header.low, header.high)
