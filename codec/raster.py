"""A picture's samples, and the limits on their number."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, LimitError

MAX_SIDE = 1 << 20
MAX_PIXELS = 500_000_000  # A 21,696 x 21,696 full disc has 471 million.
MAX_CHANNELS = 4

Samples = NDArray[np.unsignedinteger[Any]]


def check_size(width: int, height: int) -> None:
    """Refuse a declared size before any memory is allocated for it."""
    if width < 1 or height < 1:
        raise InputError(f"the picture is empty ({width} x {height}); use one with some pixels")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise LimitError(
            f"the picture is {width:,} x {height:,}, past the limit of {MAX_PIXELS:,} pixels "
            f"and {MAX_SIDE:,} on a side; crop or reduce it"
        )


@dataclass(frozen=True, eq=False)
class Raster:
    """Samples of type uint8 or uint16, shaped (rows, columns) or (rows, columns, channels).

    One to four channels mean grey, grey and alpha, RGB, and RGB and alpha.
    """

    samples: Samples

    def __post_init__(self) -> None:
        samples = self.samples
        if samples.dtype not in (np.uint8, np.uint16):
            raise InputError(f"samples are {samples.dtype}; convert them to uint8 or uint16")
        if samples.ndim not in (2, 3) or not 1 <= self.channels <= MAX_CHANNELS:
            raise InputError(
                f"samples are shaped {samples.shape}; "
                f"give rows, columns and at most {MAX_CHANNELS} channels"
            )
        check_size(self.width, self.height)

    @property
    def width(self) -> int:
        return int(self.samples.shape[1])

    @property
    def height(self) -> int:
        return int(self.samples.shape[0])

    @property
    def channels(self) -> int:
        return 1 if self.samples.ndim == 2 else int(self.samples.shape[2])
