"""What both ends must know of a picture before its first packet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .errors import InputError, VersionError
from .geometry import Geometry, Rect, geometry_of
from .kernels.constants import FRACTION_BITS, PASSES
from .raster import check_size
from .varint import Reader, varints

HIGHEST_TOP = 28
_CHANNEL_BITS, _SIXTEEN_BIT = 0b011, 0b100


@dataclass(frozen=True)
class Header:
    width: int
    height: int
    channels: int
    bits: int  # 8 or 16 for each sample.
    low: int  # The smallest sample and the largest.
    high: int
    top: int  # Every coefficient's magnitude is below 2 ** top.
    floor: int  # The stage at which an exact view leaves the planes for the samples.

    @cached_property
    def geometry(self) -> Geometry:
        return geometry_of(self.width, self.height)

    @property
    def bounds(self) -> Rect:
        return Rect(0, 0, self.width, self.height)

    @property
    def dtype(self) -> type[np.uint8] | type[np.uint16]:
        return np.uint8 if self.bits == 8 else np.uint16

    @property
    def final_stage(self) -> int:
        """The stage at which the step is one sample level. No plane goes deeper."""
        return max(0, PASSES * (self.top - FRACTION_BITS + self.geometry.levels))

    def step_at(self, stage: float) -> float:
        """The quantiser's step in sample levels, for a transform of unit gain."""
        return float(2 ** ((self.final_stage - stage) / PASSES))

    def to_bytes(self) -> bytes:
        layout = self.channels - 1 | (_SIXTEEN_BIT if self.bits == 16 else 0)
        return varints(
            layout, self.width, self.height, self.low, self.high - self.low, self.top, self.floor
        )

    @classmethod
    def read(cls, reader: Reader) -> "Header":
        layout = reader.number()
        if layout & ~(_CHANNEL_BITS | _SIXTEEN_BIT):
            raise VersionError(
                f"{reader.what} is damaged, or holds a kind of picture that needs a newer Skydrip"
            )
        width, height = reader.number(), reader.number()
        try:
            check_size(width, height)
        except InputError as error:
            raise reader.damaged(f"it declares {width:,} x {height:,} pixels") from error
        bits = 16 if layout & _SIXTEEN_BIT else 8
        low = reader.number((1 << bits) - 1)
        high = low + reader.number((1 << bits) - 1 - low)
        channels = (layout & _CHANNEL_BITS) + 1
        header = cls(
            width, height, channels, bits, low, high, reader.number(HIGHEST_TOP), reader.number()
        )
        if header.floor > header.final_stage:
            raise reader.damaged("its planes go too deep")
        return header
