"""Measurements, and the floors that they are held to."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skydrip.imaging.formats import read_raster
from skydrip.imaging.raster import Raster, Samples

# How far a figure may fall back from where it stands, as a share of it.
COUNTED = 0.01  # Bytes and decibels, which move only with the peers' versions and our rounding.
SAMPLED = 0.10  # Memory, and bytes or seconds on a simulated link that runs in real time.
TIMED = 0.30  # Whatever depends on the processor's speed, which varies with the load on the host.


class Result(NamedTuple):
    what: str
    value: float
    bar: float | None  # What is required. It is the floor until `stands_at` gives another.
    detail: str = ""
    at_least: bool = False
    goal: float | None = None  # What is hoped for. Missing it fails nothing.
    standing: float | None = None  # The figure in the docs.
    allowance: float = COUNTED

    def stands_at(self, figure: float | None, allowance: float = COUNTED) -> "Result":
        return self._replace(standing=figure, allowance=allowance)

    @property
    def floor(self) -> float | None:
        """The worst value that passes. None for a figure that is only reported."""
        if self.standing is None:
            return self.bar
        slack = abs(self.standing) * self.allowance
        floor = self.standing - slack if self.at_least else self.standing + slack
        # A bar that has been met must stay met, unless noise alone could miss it.
        if self.bar is None or self.allowance >= TIMED or not self._reach(self.standing, self.bar):
            return floor
        return floor if self._reach(floor, self.bar) else self.bar

    @property
    def holds(self) -> bool:
        return self.floor is None or self.reaches(self.floor)

    @property
    def goals(self) -> list[float]:
        """The marks to print beside the floor."""
        return [mark for mark in (self.bar, self.goal) if mark is not None and mark != self.floor]

    def reaches(self, mark: float) -> bool:
        return self._reach(self.value, mark)

    def _reach(self, value: float, mark: float) -> bool:
        return value >= mark if self.at_least else value <= mark


class Scenes(NamedTuple):
    grey: dict[str, Raster]
    colour: dict[str, Raster]
    full_disc: Path
    data: Path  # The folder that has these and all else.

    @classmethod
    def read(cls, data: Path) -> "Scenes":
        grey, colour = (
            {path.stem: read_raster(path) for path in sorted((data / "bench" / kind).glob("*.png"))}
            for kind in ("grey", "colour")
        )
        return cls(grey, colour, data / "sources" / "GOES17_FD_CH13_20200830T033031Z.jpg", data)

    @property
    def all(self) -> dict[str, Raster]:
        return self.grey | self.colour

    @property
    def counts(self) -> dict[str, Raster]:
        """The ABI files of 12 bits, which are those of band 13. Bare, as the peers take them."""
        paths = sorted((self.data / "sources").glob("OR_ABI-L1b-*C13_*.nc"))
        return {
            f"{path.name.split('_')[2]}-band-13": Raster(read_raster(path).samples.view(np.uint16))
            for path in paths
        }

    @property
    def kinds(self) -> dict[str, dict[str, Raster]]:
        return {"grey": self.grey, "colour": self.colour, "counts": self.counts}


def psnr(picture: Samples, truth: Samples) -> float:
    error = float(np.mean(np.square(picture.astype(float) - truth)))
    return 10 * math.log10(np.iinfo(truth.dtype).max ** 2 / error) if error else math.inf


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def summarise(
    what: str, ratios: dict[str, float], bar: float | None, goal: float | None = None
) -> Result:
    """The geometric mean over scenes, with the range beside it."""
    best, worst = min(ratios, key=ratios.__getitem__), max(ratios, key=ratios.__getitem__)
    spread = f"{ratios[best]:.3f} ({best}) to {ratios[worst]:.3f} ({worst})"
    return Result(what, geometric_mean(ratios.values()), bar, spread, goal=goal)


def frontier(curve: np.ndarray) -> np.ndarray:
    """Those rows of (bytes, decibels) that are better than every smaller one, in order."""
    rows = curve[np.lexsort((-curve[:, 1], curve[:, 0]))]
    best = np.maximum.accumulate(rows[:, 1])
    return np.asarray(rows[np.r_[True, best[1:] > best[:-1]]])


def bytes_at(decibels: ArrayLike, curve: np.ndarray) -> np.ndarray:
    """From rows of (bytes, decibels), linear in log bytes. It does not reach past their ends."""
    sizes, reached = frontier(curve).T
    if np.min(decibels) < reached[0] or np.max(decibels) > reached[-1]:
        raise ValueError(f"{np.asarray(decibels)} dB is not within {reached}")
    return np.asarray(np.exp(np.interp(np.asarray(decibels), reached, np.log(sizes))))


def fewest_bytes(decibels: float, curves: Iterable[np.ndarray]) -> float:
    """On the best of those curves that pass through this quality. NaN if none does."""
    passing = (curve for curve in map(frontier, curves) if curve[0, 1] <= decibels <= curve[-1, 1])
    return min((float(bytes_at(decibels, curve)) for curve in passing), default=math.nan)
