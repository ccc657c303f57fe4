"""One part of a group, as the still that the coders take it for."""

from typing import cast

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..kernels.constants import Ints
from .decoded import DecodedPicture
from .source import INDICES, LAYERS, CoefficientSource, Original


class Part(Original):
    """It is an original only if the group is, and can keep things only if the group is held."""

    def __init__(self, group: CoefficientSource, number: int) -> None:
        header = group.header
        self.header, self._group, self._number = header.still, group, number
        self._first = number * header.channels
        self._mask_part = header.mask_part(number)
        self.sends_indices = self._mask_part == number
        self.peaks = group.peaks[self._first : self._first + header.channels]
        if isinstance(group, Original):
            self.histogram = group.histogram[self._first : self._first + header.channels]
            self.outlines = group.outlines.reshape(header.frames, -1)[number]

    @property
    def origin(self) -> tuple[CoefficientSource, int]:
        return self._group, self._number

    def _layer(self, layer: int) -> int:
        return LAYERS * (self._mask_part if layer >= INDICES else self._number) + layer

    def block(self, channel: int, number: int) -> Ints:
        return self._group.block(self._first + channel, number)

    def tile(self, layer: int, row: int, column: int) -> Samples | None:
        return self._group.tile(self._layer(layer), row, column)

    def keep_block(self, channel: int, number: int, peak: int, block: Ints) -> None:
        cast(DecodedPicture, self._group).keep_block(self._first + channel, number, peak, block)

    def keep(self, number: int, area: Rect, values: Samples) -> None:
        cast(DecodedPicture, self._group).keep(self._layer(number), area, values)
