"""One part of a GOP, which the coders treat as a still."""

from typing import cast

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..kernels.constants import Ints
from .decoded import DecodedPicture
from .source import INDICES, LAYERS, CoefficientSource, Original


class Part(Original):
    """It is an original only if its GOP is. It can store bits only if its GOP is being decoded."""

    def __init__(self, gop: CoefficientSource, number: int) -> None:
        header = gop.header
        self.header, self._gop, self._number = header.still, gop, number
        self._first = number * header.channels
        self._mask_part = header.mask_part(number)
        self.sends_indices = self._mask_part == number
        self.peaks = gop.peaks[self._first : self._first + header.channels]
        if isinstance(gop, Original):
            self.histogram = gop.histogram[self._first : self._first + header.channels]
            self.outlines = gop.outlines.reshape(header.frames, -1)[number]

    @property
    def origin(self) -> tuple[CoefficientSource, int]:
        return self._gop, self._number

    def _layer(self, layer: int) -> int:
        return LAYERS * (self._mask_part if layer >= INDICES else self._number) + layer

    def block(self, channel: int, number: int) -> Ints:
        return self._gop.block(self._first + channel, number)

    def tile(self, layer: int, row: int, column: int) -> Samples | None:
        return self._gop.tile(self._layer(layer), row, column)

    def keep_block(self, channel: int, number: int, peak: int, block: Ints) -> None:
        cast(DecodedPicture, self._gop).keep_block(self._first + channel, number, peak, block)

    def keep(self, number: int, area: Rect, values: Samples) -> None:
        cast(DecodedPicture, self._gop).keep(self._layer(number), area, values)
