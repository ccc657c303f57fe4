"""Separable filters and the 9/7 wavelet, for any size. Borders are mirrored."""

from collections.abc import Sequence

import numpy as np

from .quantisers import Reals

Details = tuple[Reals, Reals, Reals]  # They are high-pass along rows, down columns, and both.

LIFTS = (-1.586134342059924, -0.052980118572961, 0.882911075530934, 0.443506852043971)
GAIN = 1.149604398860241  # It makes the transform nearly orthonormal.


def convolve(values: Reals, taps: Sequence[float], axis: int) -> Reals:
    """Filter along `axis`, with `taps[(len(taps) - 1) // 2]` on the sample itself."""
    lines = np.moveaxis(values, axis, 0)
    margins = [((len(taps) - 1) // 2, len(taps) // 2)] + [(0, 0)] * (values.ndim - 1)
    padded = np.pad(lines, margins, "reflect")
    total = np.zeros(lines.shape)
    for place, tap in enumerate(taps):
        total += tap * padded[place : place + len(lines)]
    return np.moveaxis(total, 0, axis)


def _lift(even: Reals, odd: Reals, stage: int, weight: float) -> None:
    if stage % 2:
        padded = np.concatenate([odd[:1], odd, odd[-1:]])
        even += weight * (padded[: len(even)] + padded[1 : len(even) + 1])
    else:
        padded = np.concatenate([even, even[-1:]])
        odd += weight * (padded[: len(odd)] + padded[1 : len(odd) + 1])


def split(values: Reals, axis: int) -> tuple[Reals, Reals]:
    """Return the low and the high half along `axis`. The low one gets the odd sample."""
    lines = np.moveaxis(values, axis, 0)
    even, odd = lines[::2].astype(np.float64), lines[1::2].astype(np.float64)
    if len(odd):
        for stage, weight in enumerate(LIFTS):
            _lift(even, odd, stage, weight)
        even, odd = even * GAIN, odd / GAIN
    return np.moveaxis(even, 0, axis), np.moveaxis(odd, 0, axis)


def merge(low: Reals, high: Reals, axis: int) -> Reals:
    if not high.shape[axis]:
        return low
    even, odd = np.moveaxis(low, axis, 0) / GAIN, np.moveaxis(high, axis, 0) * GAIN
    for stage, weight in reversed(list(enumerate(LIFTS))):
        _lift(even, odd, stage, -weight)
    lines = np.empty((len(even) + len(odd), *even.shape[1:]))
    lines[::2], lines[1::2] = even, odd
    return np.moveaxis(lines, 0, axis)


def analyse(values: Reals, levels: int) -> tuple[Reals, list[Details]]:
    """Return the last two axes' low subband, and the details from coarse to fine, perhaps empty."""
    details: list[Details] = []
    for _ in range(levels):
        left, right = split(values, -1)
        (values, down), (along, both) = split(left, -2), split(right, -2)
        details.insert(0, (along, down, both))
    return values, details


def synthesise(low: Reals, details: Sequence[Details]) -> Reals:
    for along, down, both in details:
        low = merge(merge(low, down, -2), merge(along, both, -2), -1)
    return low
