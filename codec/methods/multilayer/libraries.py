"""Libraries of bases. Each is a quadtree over an array, and works in place within a node.

Local cosines cut up the picture, and wavelet packets and brushlets its spectrum.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from .. import filters
from ..colour import Components
from ..quantisers import Reals

Parts = Reals  # It is [part, row, column]. A part is a channel, or its real or imaginary half.

_OVERLAP = 8  # A bell reaches at most this many samples past its block.


class Library:
    """`lines` are [sample, node, part, line], and a node's first child has `first` samples."""

    largest = 1 << 30  # A node with a longer side must be split.
    in_space = False  # If set, nodes divide space and hold frequencies. If not, it is the reverse.
    expands = True  # `expand` does something.
    square = True  # The shorter side waits for the longer before it is split.

    def enter(self, components: Components) -> Parts:
        return components

    def leave(self, parts: Parts, height: int) -> Components:
        return parts

    def split(self, lines: Reals, first: int, odd: bool) -> Reals:
        return _fold(lines, first, _reach(min(first, len(lines) - first)))

    def merge(self, lines: Reals, first: int, odd: bool) -> Reals:
        return _fold(lines, first, _reach(min(first, len(lines) - first)), -1)

    def expand(self, lines: Reals) -> Reals:
        """Turn the samples of a node that is not split into its coefficients."""
        return lines

    def restore(self, lines: Reals) -> Reals:
        return lines


def _reach(size: int) -> int:
    return min(size // 2, _OVERLAP)


def _fold(lines: Reals, at: int, reach: int, direction: int = 1) -> Reals:
    """Rotate the samples around `at` into an odd part before it and an even one after."""
    steps = np.arange(reach)
    angles = np.pi / 4 * (1 + (steps[:, None, None, None] + 0.5) / max(reach, 1))
    near, far = np.sin(angles), direction * np.cos(angles)
    before, after = lines[at - 1 - steps], lines[at + steps]
    lines[at - 1 - steps] = near * before - far * after
    lines[at + steps] = near * after + far * before
    return lines


@cache
def _cosines(size: int) -> Reals:
    """Return the matrix of DCT-IV, which is its own inverse."""
    middles = np.arange(size) + 0.5
    matrix: Reals = np.sqrt(2 / size) * np.cos(np.pi / size * np.outer(middles, middles))
    return matrix


class LocalCosines(Library):
    largest = 128
    in_space = True

    def expand(self, lines: Reals) -> Reals:
        return np.tensordot(_cosines(len(lines)), lines, 1)

    def restore(self, lines: Reals) -> Reals:
        return self.expand(lines)


class WaveletPackets(Library):
    """An odd node's spectrum is mirrored, so its high half goes first: the natural order."""

    square = False
    expands = False

    def split(self, lines: Reals, first: int, odd: bool) -> Reals:
        low, high = filters.split(lines, 0)
        return np.concatenate([high, low] if odd else [low, high])

    def merge(self, lines: Reals, first: int, odd: bool) -> Reals:
        one, other = lines[:first], lines[first:]
        return filters.merge(other, one, 0) if odd else filters.merge(one, other, 0)


def _half_bin(height: int, width: int) -> np.ndarray:
    """Moves every frequency off the axes, so that half of the spectrum determines the rest."""
    y, x = np.ogrid[:height, :width]
    shift: np.ndarray = np.exp(-1j * np.pi * y / height) * np.exp(-1j * np.pi * x / width)
    return shift


def _complex(parts: Reals) -> np.ndarray:
    return parts[::2] + 1j * parts[1::2]


def _real(values: np.ndarray) -> Reals:
    return np.stack([values.real, values.imag], 1).reshape(-1, *values.shape[1:])


class Brushlets(Library):
    """Smooth tiles of half the Fourier plane, each made periodic and transformed back.

    Unlike a wavelet packet, a brushlet has one peak in that half, and so one direction.
    """

    def enter(self, components: Components) -> Parts:
        even = np.pad(components, ((0, 0), (0, components.shape[1] % 2), (0, 0)), "edge")
        spectrum = np.fft.fft2(even * _half_bin(*even.shape[1:]), norm="ortho")
        return _real(np.sqrt(2) * np.fft.fftshift(spectrum[:, : even.shape[1] // 2], -1))

    def leave(self, parts: Parts, height: int) -> Components:
        shape = 2 * parts.shape[1], parts.shape[2]
        values = np.fft.ifft2(np.fft.ifftshift(_complex(parts), -1), shape, (-2, -1), "ortho")
        components: Components = np.sqrt(2) * (values / _half_bin(*shape)).real[:, :height]
        return components

    def expand(self, lines: Reals) -> Reals:
        return _through(np.fft.ifft, _fold(lines, 0, _reach(len(lines)), -1))

    def restore(self, lines: Reals) -> Reals:
        return _fold(_through(np.fft.fft, lines), 0, _reach(len(lines)))


def _through(transform: Callable[..., np.ndarray], lines: Reals) -> Reals:
    return _real(transform(_complex(lines.swapaxes(0, 2)), axis=2, norm="ortho")).swapaxes(0, 2)


LIBRARIES = {"cosines": LocalCosines(), "packets": WaveletPackets(), "brushlets": Brushlets()}
