"""The decoder finds the fixed point of f = S f + O, by iteration or elimination, at any size."""

from typing import NamedTuple

import numpy as np

from ...kernels.constants import Longs
from ...kernels.jit import kernel
from ..quantisers import Reals
from .domains import CONTRAST, CONTRAST_STEP, FLIPS, KIND, SITE, Lattice, Maps, place, source
from .pieces import Boxes, Corners, boxes_of, integrate, owners_of, sum_before

_UNSEEN, _ON_PATH, _SOLVED = range(3)
# Smoothing starts above the first length of a piece's side, and is full at the second.
_SOFT_SIDES = (2, 6)


@kernel
def _locate(
    lattice: Lattice, boxes: Boxes, maps: Maps, owners: Longs, sources: Reals, reaches: Reals
) -> None:
    zoom_y, zoom_x = owners.shape[0] / lattice.height, owners.shape[1] / lattice.width
    for row in range(owners.shape[0]):
        for column in range(owners.shape[1]):
            piece = owners[row, column]
            kind, flips = maps[piece, KIND], maps[piece, FLIPS]
            domain = place(lattice, boxes, piece, kind, maps[piece, SITE])
            y, x = (row + 0.5) / zoom_y, (column + 0.5) / zoom_x
            y, x = source(boxes, piece, domain, kind, flips, y, x)
            sources[0, row, column], sources[1, row, column] = y * zoom_y, x * zoom_x
            reaches[piece, 0], reaches[piece, 1] = domain.rows / 2, domain.columns / 2


@kernel
def _average(
    integral: Reals, maps: Maps, owners: Longs, sources: Reals, reaches: Reals, copy: Reals
) -> None:
    for row in range(owners.shape[0]):
        for column in range(owners.shape[1]):
            piece = owners[row, column]
            if maps[piece, CONTRAST]:
                y, x = sources[0, row, column], sources[1, row, column]
                dy, dx = reaches[piece, 0], reaches[piece, 1]
                lower = sum_before(integral, y + dy, x + dx) - sum_before(integral, y + dy, x - dx)
                upper = sum_before(integral, y - dy, x + dx) - sum_before(integral, y - dy, x - dx)
                contrast = maps[piece, CONTRAST] * CONTRAST_STEP
                copy[row, column] = contrast * (lower - upper) / (4 * dy * dx)


@kernel
def _eliminate(
    sources: Longs, contrasts: Reals, offsets: Reals, states: Longs, path: Longs, pixels: Reals
) -> None:
    """Solve by elimination.

    Each row of S has one entry, so pivots follow a chain until it is solved or meets itself.
    """
    for start in range(len(pixels)):
        pixel, length = start, 0
        while states[pixel] == _UNSEEN:
            states[pixel], path[length] = _ON_PATH, pixel
            pixel, length = sources[pixel], length + 1
        if states[pixel] == _ON_PATH:
            gain, total, other = contrasts[pixel], offsets[pixel], sources[pixel]
            while other != pixel:
                gain, total = gain * contrasts[other], total + gain * offsets[other]
                other = sources[other]
            if abs(gain) < 1:  # Any other loop has no limit, and keeps its first value.
                pixels[pixel] = total / (1 - gain)
            states[pixel] = _SOLVED
        for index in range(length - 1, -1, -1):
            pixel = path[index]
            if states[pixel] != _SOLVED:
                pixels[pixel] = contrasts[pixel] * pixels[sources[pixel]] + offsets[pixel]
                states[pixel] = _SOLVED


class Copier(NamedTuple):
    """The operator S, the report's copying machine. Each pixel's source is computed once."""

    maps: Maps
    owners: Longs
    sources: Reals  # [(y, x), row, column]
    reaches: Reals  # [piece, (y, x)] gives half the size of what is averaged into a pixel.
    sides: Reals  # [piece, (height, width)] is in pixels of this size.

    @classmethod
    def of(cls, corners: Corners, maps: Maps, lattice: Lattice, shape: tuple[int, ...]) -> "Copier":
        zoom, boxes = np.divide(shape, lattice[:2]), boxes_of(corners)
        owners = owners_of(corners, lattice[:2], shape)
        sources, reaches = np.empty((2, *shape)), np.ones((len(maps), 2))
        _locate(lattice, boxes, maps, owners, sources, reaches)
        return cls(maps, owners, sources, reaches, zoom * boxes[:, 2:].astype(np.float64))

    def average(self, component: Reals) -> Reals:
        copy = np.zeros(self.owners.shape)
        _average(integrate(component), self.maps, self.owners, self.sources, self.reaches, copy)
        return copy

    def sampling(self) -> tuple[Longs, Reals]:
        """Return the column and value of the one entry in each row of S, if domains are sampled."""
        y, x = (self.sources + 1e-6).astype(np.int64)
        nearest = np.ravel_multi_index((y, x), self.owners.shape, mode="clip")
        return nearest, self.maps[self.owners, CONTRAST] * CONTRAST_STEP

    def means(self, component: Reals) -> Reals:
        """Return the mean of each piece."""
        owners, count = self.owners.ravel(), len(self.maps)
        areas = np.bincount(owners, minlength=count)
        return np.bincount(owners, component.ravel(), count) / np.maximum(areas, 1)

    def offsets(self, brightness: Reals) -> Reals:
        """Return O, which keeps each piece's brightness when a picture of flat pieces is copied."""
        return brightness - self.means(self.average(brightness[self.owners]))


def iterate(copier: Copier, offsets: Reals, component: Reals, passes: int, sampled: bool) -> Reals:
    added = offsets[copier.owners]
    if sampled:
        nearest, contrasts = copier.sampling()
    for _ in range(passes):
        component = (
            contrasts * component.take(nearest) if sampled else copier.average(component)
        ) + added
    return component


def solve(copier: Copier, offsets: Reals, component: Reals) -> Reals:
    """Return (I - S)^-1 O, with domains sampled."""
    nearest, contrasts = copier.sampling()
    pixels, (states, path) = component.flatten(), np.zeros((2, component.size), np.int64)
    added = offsets[copier.owners.ravel()]
    _eliminate(nearest.ravel(), contrasts.ravel(), added, states, path, pixels)
    return pixels.reshape(component.shape)


def smooth(copier: Copier, component: Reals, strength: float) -> Reals:
    """Close each step between two pieces by `strength` from either side, less for small pieces."""
    component = component.copy()
    for axis, (lines, owners) in enumerate(
        [(component, copier.owners), (component.T, copier.owners.T)]
    ):
        softness = np.interp(copier.sides[:, axis], _SOFT_SIDES, (0, strength))
        rows, columns = np.nonzero(owners[1:] != owners[:-1])
        weights = (softness[owners[rows, columns]] + softness[owners[rows + 1, columns]]) / 2
        change = weights * (lines[rows + 1, columns] - lines[rows, columns])
        lines[rows, columns] += change
        lines[rows + 1, columns] -= change
    return component
