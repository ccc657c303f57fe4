"""The classes that indices stand for: a chart's colours, or the ways in which data is missing."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.raster import Samples

from ..kernels.constants import PASSES, Bytes
from .varint import Reader, varints

MOST_COLOURS = 256
MOST_MASK_CLASSES = 16
_LAST_STAGE = 255


class Classes(NamedTuple):
    """A class fixes some channels of a pixel. The other channels are coded as code values.

    In a palette, every class fixes all channels. In a mask, class 0 fixes none.
    """

    fixed: tuple[int, ...]  # Each class has a bit for each channel that it fixes.
    # These are little-endian samples by class and channel. They are zero where not fixed.
    pixels: bytes
    escape: bool = (
        False  # If set, the last class marks rare pixels, whose bits are sent as they are.
    )
    stage: int = 0  # The finest level of indices is sent in this stage.

    @property
    def is_palette(self) -> bool:
        return self.fixed[0] != 0

    def due(self, level: int) -> int:
        """Return the stage in which a level's indices are sent.

        An outline's bytes double with each level, as a picture's bytes do with each plane.
        """
        return max(0, self.stage - PASSES * (level - 1))

    def fixes(self, channels: int) -> NDArray[np.bool_]:
        """Return which channels each class fixes, as [class, channel]."""
        return np.asarray(np.array(self.fixed)[:, None] >> np.arange(channels) & 1, np.bool_)

    def samples(self, dtype: np.dtype[Any]) -> Samples:
        """Return the fixed samples, as [class, channel]."""
        stored = np.frombuffer(self.pixels, dtype.newbyteorder("<"))
        return stored.astype(dtype).reshape(len(self.fixed), -1)

    def model_colours(self, dtype: np.dtype[Any]) -> Bytes:
        """Return the colours that the model of indices uses: 8-bit samples, or else the indices."""
        if self.is_palette and dtype == np.uint8:
            samples = self.samples(dtype)
            return np.ascontiguousarray(samples[:, [0, 1, 2] if samples.shape[1] > 2 else [0] * 3])
        return np.arange(len(self.fixed), dtype=np.uint8).repeat(3).reshape(-1, 3)

    def to_bytes(self, dtype: np.dtype[Any]) -> bytes:
        head = varints(len(self.fixed) - 1, self.stage)
        if self.is_palette:
            return head + self.pixels
        samples = self.samples(dtype).astype(dtype.newbyteorder("<"))
        listed = samples[self.fixes(samples.shape[1])].tobytes()
        return head + varints(self.escape, *self.fixed[1:]) + listed

    @classmethod
    def read(cls, reader: Reader, palette: bool, channels: int, dtype: np.dtype[Any]) -> "Classes":
        count = reader.number((MOST_COLOURS if palette else MOST_MASK_CLASSES) - 1) + 1
        stage, every = reader.number(_LAST_STAGE), (1 << channels) - 1
        escape = not palette and bool(reader.number(1))
        fixed = (every,) * count if palette else (0, *map(reader.number, [every] * (count - 1)))
        if escape and fixed[-1] != every:
            raise reader.damaged("its mask is of an unknown kind")
        size = dtype.itemsize
        pixels = b"".join(
            reader.take(size) if bits >> channel & 1 else bytes(size)
            for bits in fixed
            for channel in range(channels)
        )
        return cls(fixed, pixels, escape, stage)
