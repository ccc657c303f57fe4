"""How far a decoded picture is from its source."""

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from skydrip.imaging.errors import InputError
from skydrip.imaging.raster import Raster

Shares = NDArray[np.float64]

# These four constants are those of Wang, Bovik, Sheikh and Simoncelli (2004).
_WINDOW, _SIGMA = 11, 1.5
_DARK, _FLAT = 0.01**2, 0.03**2


class Quality(NamedTuple):
    psnr: float  # It is in decibels, and infinite if the picture is exact.
    ssim: float
    peak_error: float  # It is in the samples' own units.


class ReferenceImage:
    """The source that pictures are measured against. Samples that it lacks count for nothing."""

    def __init__(self, raster: Raster) -> None:
        self.raster = raster
        samples = np.atleast_3d(raster.samples)
        self.valid = ~raster.meaning.missing(samples)
        if not self.valid.any():
            raise InputError("every sample is missing; choose another region or picture")
        present = samples[self.valid]
        self.low, high = float(present.min()), float(present.max())
        if samples.dtype == np.uint8:
            self.low, high = 0, 255
        self.span = high - self.low or 1.0  # This is the peak of PSNR.
        if math.isinf(self.span):
            raise InputError(
                "the samples' range is too wide to measure; name the fill with --nodata"
            )
        self._middle = float(np.mean((present.astype(np.float64) - self.low) / self.span))

    def shares(self, picture: Raster) -> Shares:
        """Scale to 0 to 1, as [row, column, channel].

        What either picture lacks becomes the mean.
        """
        samples = np.atleast_3d(picture.samples)
        known = self.valid & ~picture.meaning.missing(samples)
        shares = np.full(samples.shape, self._middle)
        shares[known] = (samples[known].astype(np.float64) - self.low) / self.span
        return shares

    def squared_error(self, picture: Raster) -> float:
        return float(np.square(self.shares(picture) - self.shares(self.raster)).sum())

    def judge(self, picture: Raster) -> Quality:
        truth, shares = self.shares(self.raster), self.shares(picture)
        errors = np.abs(shares - truth)[self.valid]
        power = float(np.mean(np.square(errors)))
        peak = float(f"{errors.max() * self.span:.9g}")  # Rounding undoes the scaling's error.
        return Quality(
            -10 * math.log10(power) if power else math.inf, self._ssim(truth, shares), peak
        )

    def _ssim(self, truth: Shares, shares: Shares) -> float:
        """Average SSIM over the windows that lie inside the picture, or over all if none does."""
        inside, edge = np.zeros_like(self.valid), _WINDOW // 2
        inside[edge:-edge, edge:-edge] = self.valid[edge:-edge, edge:-edge]
        counted = inside if inside.any() else self.valid
        total = sum(
            _similarity(truth[..., channel], shares[..., channel])[counted[..., channel]].sum()
            for channel in range(truth.shape[2])
        )
        return float(total / counted.sum())


def _similarity(one: Shares, other: Shares) -> Shares:
    def local(values: Shares) -> Shares:
        return np.asarray(cv2.GaussianBlur(values, (_WINDOW, _WINDOW), _SIGMA), np.float64)

    mean, other_mean = local(one), local(other)
    product, squares = mean * other_mean, mean**2 + other_mean**2
    covariance, variances = local(one * other) - product, local(one**2 + other**2) - squares
    return (
        (2 * product + _DARK) / (squares + _DARK) * (2 * covariance + _FLAT) / (variances + _FLAT)
    )
