"""A picture's samples, and the limits on their number."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, LimitError
from .meaning import Meaning

MAX_SIDE = 1 << 20
MAX_PIXELS = 500_000_000  # A 21,696 x 21,696 full disc has 471 million.
MAX_CHANNELS = 16  # An ABI has this many bands.
MAX_BYTES = 4_000_000_000  # This counts the samples, uncompressed.

# A header names the type of its samples by its place here.
SAMPLE_TYPES = tuple(
    np.dtype(code) for code in ("u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8", "?")
)
_STRIP_SAMPLES = 1 << 22

Samples = NDArray[Any]


def check_size(width: int, height: int) -> None:
    """Refuse a declared size before any memory is allocated for it."""
    if width < 1 or height < 1:
        raise InputError(f"the picture is empty ({width} x {height}); use one with some pixels")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise LimitError(
            f"the picture is {width:,} x {height:,}, past the limit of {MAX_PIXELS:,} pixels "
            f"and {MAX_SIDE:,} on a side; crop or reduce it"
        )


class RasterSpec(NamedTuple):
    """What a file declares, before any sample is read."""

    width: int
    height: int
    channels: int
    dtype: np.dtype[Any]  # In the machine's byte order.

    def check(self) -> None:
        if self.dtype not in SAMPLE_TYPES:
            raise InputError(
                f"samples are {self.dtype}; convert them to integers, float32 or float64"
            )
        check_size(self.width, self.height)
        if self.channels < 1:
            raise InputError("the picture has no bands; use one with some samples")
        if self.channels > MAX_CHANNELS:
            raise LimitError(
                f"the picture has {self.channels:,} bands, past the limit of {MAX_CHANNELS}; "
                "keep those that you need"
            )
        if (size := self.width * self.height * self.channels * self.dtype.itemsize) > MAX_BYTES:
            raise LimitError(
                f"the picture has {size:,} bytes of samples, past the limit of {MAX_BYTES:,}; "
                "crop it, or keep fewer bands"
            )


class Scene(Protocol):
    """A picture that need not fit in memory."""

    @property
    def form(self) -> RasterSpec: ...

    @property
    def meaning(self) -> Meaning: ...

    def strips(self) -> Iterator[Samples]:
        """Yield all rows from the top, any number at a time, as [row, column, channel].

        It may be called again, for another pass. The caller will not change them.
        """


@dataclass(frozen=True, eq=False)
class Raster:
    """Integers or floats, shaped (rows, columns) or (rows, columns, channels).

    Unless `meaning` says otherwise, one to four channels are grey or RGB, then perhaps alpha.
    """

    samples: Samples
    meaning: Meaning = field(default_factory=Meaning)

    def __post_init__(self) -> None:
        if self.samples.ndim not in (2, 3):
            raise InputError(
                f"samples are shaped {self.samples.shape}; give rows, columns and perhaps channels"
            )
        self.form.check()

    @property
    def width(self) -> int:
        return int(self.samples.shape[1])

    @property
    def height(self) -> int:
        return int(self.samples.shape[0])

    @property
    def channels(self) -> int:
        return 1 if self.samples.ndim == 2 else int(self.samples.shape[2])

    @property
    def form(self) -> RasterSpec:
        return RasterSpec(self.width, self.height, self.channels, self.samples.dtype)

    def strips(self) -> Iterator[Samples]:
        samples = np.atleast_3d(self.samples)
        rows = max(1, _STRIP_SAMPLES // (self.width * self.channels))
        for top in range(0, self.height, rows):
            yield samples[top : top + rows]
