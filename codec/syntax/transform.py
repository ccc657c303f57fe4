"""The spatial transforms, which split a level into the next coarser one and three subbands.

Kiselyov's pyramids have a node for every child, but the level above already gives the sum of each
four children. So only three differences are kept. They take the places of the wavelet's subbands,
and one coder serves both kinds of transform.
"""

from enum import IntEnum

import numpy as np

from ..kernels import wavelet
from ..kernels.constants import Ints, Longs

_PARENTS = np.s_[::2, ::2]
# They are high-pass across, down, and both ways.
_SUBBANDS = np.s_[::2, 1::2], np.s_[1::2, ::2], np.s_[1::2, 1::2]


class TransformKind(IntEnum):
    """The wavelet or a pyramid.

    Both directions work in place on an interleaved window, and need at most the wavelet's margin.
    """

    WAVELET = 0
    LAPLACIAN = 1
    SMOOTH = 2

    @property
    def is_pyramid(self) -> bool:
        """Whether a coarse sample is the mean of its square, not centred on its first pixel."""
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
            # A last line that has no sibling equals its parent.
            first, second = lines[: len(lines) - 1 : 2], lines[1::2]
            first[:], second[:] = first - second, first + second


def _add_expansion(area: Ints, sign: int) -> None:
    """Add the subbands of the parents after an expansion by (1, 3, 3, 1), as in equation 23."""
    mean, slope = _mean_and_slope(area[_PARENTS].astype(np.int64))
    expanded = _mean_and_slope(mean)[1], *_mean_and_slope(slope)
    for place, subband in zip(_SUBBANDS, expanded, strict=True):
        rows, columns = area[place].shape
        area[place] += sign * ((subband[:rows, :columns] + 32) >> 6)


def _mean_and_slope(lines: Longs) -> tuple[Longs, Longs]:
    """Return the mean and slope of the two rows that each row expands to.

    They are in eighths, and are transposed for the next axis.
    """
    padded = np.concatenate((lines[:1], lines, lines[-1:]))
    return (padded[:-2] + 6 * lines + padded[2:]).T, (padded[2:] - padded[:-2]).T
