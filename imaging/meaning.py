"""What a picture's samples stand for: when, where, and in which units."""

from dataclasses import dataclass, replace
from datetime import datetime
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .rect import Rect


class Planck(NamedTuple):
    """The constants that turn an infrared radiance into a temperature.

    Brightness temperature is (fk2 / ln(fk1 / radiance + 1) - bc1) / bc2.
    """

    fk1: float
    fk2: float
    bc1: float
    bc2: float


@dataclass(frozen=True)
class Band:
    """What a channel measures. A sample stands for `sample * scale + offset`, in `units`."""

    name: str = ""
    units: str = ""
    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, ...] = ()  # Samples that mean "missing". NaN and infinity always do.
    wavelength: float | None = None  # Micrometres.
    planck: Planck | None = None  # For infrared radiance.
    kappa: float | None = None  # A visible radiance times this is a reflectance.


@dataclass(frozen=True)
class Grid:
    """Where pixels lie: x = a * column + b * row + c, y = d * column + e * row + f.

    Column 0, row 0 is the first pixel's outer corner, as in GDAL.
    """

    crs: str  # "EPSG:n", a PROJ string or WKT. Empty if the file names none.
    transform: tuple[float, float, float, float, float, float]

    def of_part(self, area: Rect, shape: tuple[int, int]) -> "Grid":
        """Return the grid of `area`, resampled to `shape` rows and columns."""
        a, b, c, d, e, f = self.transform
        across, down = area.width / shape[1], area.height / shape[0]
        x, y = a * area.left + b * area.top + c, d * area.left + e * area.top + f
        return Grid(self.crs, (a * across, b * down, x, d * across, e * down, y))


class Colours(IntEnum):
    """How channels make a picture."""

    PICTURE = 0  # Grey or RGB, then perhaps alpha.
    BANDS = 1  # Measurements.
    CMYK = 2


@dataclass(frozen=True)
class Meaning:
    """What a picture's samples stand for. The default is an ordinary picture."""

    colours: Colours = Colours.PICTURE
    bands: tuple[Band, ...] = ()  # There are none, one for all channels, or one for each.
    # This is the time of the observation, or the time that a forecast is for, in UTC.
    time: datetime | None = None
    grid: Grid | None = None
    # Nearly all of the whole picture lies between these samples. It is set when the picture is
    # coded.
    stretch: tuple[float, float] | None = None
    # Each channel has its own, if the bands measure different things.
    stretches: tuple[tuple[float, float], ...] = ()

    def band(self, channel: int) -> Band:
        return self.bands[channel % len(self.bands)] if self.bands else Band()

    def missing(self, samples: NDArray[Any]) -> NDArray[np.bool_]:
        """Return which of the [row, column, channel] samples are not measurements."""
        floats = samples.dtype.kind == "f"
        missing = ~np.isfinite(samples) if floats else np.zeros(samples.shape, bool)
        for channel in range(samples.shape[2]):
            for fill in self.band(channel).fills:
                with np.errstate(over="ignore"):  # A float32 band may name a float64 fill.
                    missing[..., channel] |= samples[..., channel] == fill
        return missing

    def of_part(self, area: Rect, shape: tuple[int, int]) -> "Meaning":
        return replace(self, grid=self.grid and self.grid.of_part(area, shape))
