"""Rebuilds a GOP's frames from its temporal subbands."""

from collections.abc import Callable, Iterable

import numpy as np

from skydrip.imaging.rect import Rect

from ..kernels.constants import Ints
from ..syntax.colour import from_transform_input
from ..syntax.motion import LARGEST_VALUE
from ..syntax.temporal import synthesise_frames
from .source import CoefficientSource
from .synthesis import PIECE, Synthesis


class TemporalSynthesis:
    """`synthesis` gives a part's subband: its known values for coding, or its expected ones."""

    def __init__(self, gop: CoefficientSource, synthesis: Callable[[int], Synthesis]) -> None:
        self._gop, self._synthesis = gop, synthesis

    def components(self, frames: Iterable[int], level: int, area: Rect) -> dict[int, Ints]:
        """Rebuild some frames, as the transform's input."""
        header, prediction = self._gop.header, self._gop.prediction

        def subband(part: int, window: Rect) -> Ints:
            synthesis = self._synthesis(part)
            components = np.empty((header.channels, *window.shape), np.int32)
            for _, _, piece in window.squares(PIECE):
                components[:, *piece.inside(window)] = synthesis.components(level, piece)
            components.clip(-LARGEST_VALUE, LARGEST_VALUE, out=components)
            if part == 0 and prediction:
                components += prediction.components(level, window)
                components.clip(-LARGEST_VALUE, LARGEST_VALUE, out=components)
            return components

        bounds = header.geometry.bounds[level]
        return synthesise_frames(header.gop, subband, frames, (level, area), bounds)

    def picture(self, frame: int, level: int, area: Rect) -> Ints:
        """Rebuild a frame, as companded values above the lowest code value."""
        header = self._gop.header
        return from_transform_input(
            self.components([frame], level, area)[frame], header.low, header.high
        )
