"""Scales from values to colours: the stretch in grey, and the enhancements."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..meaning import Band
from .units import Floats, is_infrared, is_visible, values_of, zero_of

Shades = NDArray[np.uint8]

_COLDEST = 180.0  # Below this many kelvins lies noise, which would take up the scale.


class Scale(NamedTuple):
    low: float
    high: float
    paint: Callable[[Floats], Shades]  # It adds an axis of one channel or three.


@cache
def enhancements() -> dict[str, list[list[float]]]:
    return dict(json.loads(Path(__file__).with_name("enhancements.json").read_bytes()))


def shades(shares: Floats) -> Shades:
    return np.asarray(np.rint(np.nan_to_num(shares).clip(0, 1) * 255), np.uint8)


def stretched(band: Band, stretch: tuple[float, float]) -> Scale:
    ends = np.nan_to_num(values_of(band, stretch))
    coldest = _COLDEST - (zero_of(band) or 0)
    low, high = sorted(map(float, ends.clip(coldest) if is_infrared(band) else ends))

    def paint(values: Floats) -> Shades:
        with np.errstate(all="ignore"):
            above = values / 2 - low / 2  # Halving keeps the difference from overflowing.
            shares = above / (high / 2 - low / 2) if high > low else 0.5 + np.sign(above)
        shares = shares.clip(0, 1)
        shares = 1 - shares if is_infrared(band) else shares**0.5 if is_visible(band) else shares
        return shades(shares)[..., None]

    return Scale(low, high, paint)


def enhanced(band: Band, name: str) -> Scale:
    kelvins, *colours = np.array(enhancements()[name]).T
    stops = kelvins - (zero_of(band) or 0)

    def paint(values: Floats) -> Shades:
        return shades(np.stack([np.interp(values, stops, each) for each in colours], -1) / 255)

    return Scale(float(stops[0]), float(stops[-1]), paint)
