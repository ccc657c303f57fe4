"""How a level is split into the next coarser one and three bands: by the wavelet, or a pyramid.

Kiselyov's pyramids have a node for every child, but the level above already tells the sum of a
family's four. So only three differences are kept, in the places of the wavelet's bands, and all
that codes those bands serves both.
"""

from enum import IntEnum

import numpy as np

from ..kernels import wavelet
from ..kernels.constants import Ints, Longs

_PARENTS = np.s_[::2, ::2]
_BANDS = np.s_[::2, 1::2], np.s_[1::2, ::2], np.s_[1::2, 1::2]  # Across, down, and both.


class TransformKind(IntEnum):
    """Both ways work in place on an interleaved window, and need at most the wavelet's margin."""

    WAVELET = 0
    LAPLACIAN = 1
    SMOOTH = 2

    @property
    def is_pyramid(self) -> bool:
        """If so, a coarse sample is the mean of its square, and not centred on its first pixel."""
        return self is not TransformKind.WAVELET

    def analyse(self, area: Ints) -> None:
        if self is TransformKind.WAVELET:
            wavelet.analyse(area)
            return
        rows, columns = area.shape
        whole = np.pad(area.astype(np.int64), ((0, rows % 2), (0, columns % 2)), "edge")
        for lines in (whole, whole.T):
            lines[::2], lines[1::2] = lines[1::2] + lines[::2], lines[1::2] - lines[::2]
        area[:] = (whole[:rows, :columns] + 2) >> 2
        if self is TransformKind.SMOOTH:
            _add_expansion(area, -1)

    def synthesise(self, area: Ints) -> None:
        if self is TransformKind.WAVELET:
            wavelet.synthesise(area)
            return
        if self is TransformKind.SMOOTH:
            _add_expansion(area, 1)
        for lines in (area, area.T):
            # A last line without a sibling is its parent's.
            first, second = lines[: len(lines) - 1 : 2], lines[1::2]
            first[:], second[:] = first - second, first + second


def _add_expansion(area: Ints, sign: int) -> None:
    """Add the bands that the parents have once expanded by (1, 3, 3, 1), as in equation 23."""
    mean, slope = _mean_and_slope(area[_PARENTS].astype(np.int64))
    expanded = _mean_and_slope(mean)[1], *_mean_and_slope(slope)
    for place, band in zip(_BANDS, expanded, strict=True):
        rows, columns = area[place].shape
        area[place] += sign * ((band[:rows, :columns] + 32) >> 6)


def _mean_and_slope(lines: Longs) -> tuple[Longs, Longs]:
    """Of the two rows that each row expands to, in eighths, and transposed for the next axis."""
    padded = np.concatenate((lines[:1], lines, lines[-1:]))
    return (padded[:-2] + 6 * lines + padded[2:]).T, (padded[2:] - padded[:-2]).T
