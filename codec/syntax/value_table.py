"""The code values that occur in a picture, and the companded value of each.

The exact layer codes a value's rank among those that occur, so gaps in a histogram cost nothing.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..kernels.constants import FRACTION_BITS, Ints
from .varint import Reader, varints

MOST_ROOTS = 3
_LONGEST_NUMBER = 18  # A change of gap has at most this many bits.


class Curve(NamedTuple):
    """Compands by a root of `code + bend`, much as a temperature follows from its radiance."""

    roots: int  # The square root is taken this many times.
    bend: int

    def companded(self, span: int) -> Ints:
        rooted = np.arange(self.bend, self.bend + span + 1, dtype=np.float64)
        for _ in range(self.roots):
            rooted = np.sqrt(rooted)
        rooted -= rooted[0]
        return (rooted * (span << FRACTION_BITS) / (rooted[-1] or 1)).astype(np.int32)

    def to_bytes(self) -> bytes:
        return varints(self.roots, self.bend)

    @classmethod
    def read(cls, reader: Reader) -> "Curve":
        return cls(reader.number(MOST_ROOTS), reader.number(1 << 20))


class ValueTable(NamedTuple):
    """Code values here count from the picture's lowest. Companded values are in 128ths of one."""

    codes: Ints  # They are indexed by rank.
    ranks: Ints  # They are indexed by code value. One that does not occur has the next lower rank.
    companded: Ints  # They are indexed by code value.
    companded_by_rank: Ints  # These are the companded values again, indexed by rank.


@lru_cache(maxsize=32)
def value_table_of(span: int, gaps: bytes, curve: Curve | None) -> ValueTable:
    every = np.arange(span + 1, dtype=np.int32)
    codes = read_gaps(Reader(gaps, "the header"), span) if gaps else every
    companded = curve.companded(span) if curve else every << FRACTION_BITS
    ranks = np.searchsorted(codes, every, "right").astype(np.int32) - 1
    return ValueTable(codes, ranks, companded, companded[codes])


def write_gaps(codes: Ints) -> bytes:
    """Write each gap's change from the last, in Elias's gamma code. `codes` rise from 0."""
    bits = ""
    for last, gap in pairwise([1, *np.diff(codes).tolist()]):
        number = f"{2 * abs(gap - last) + (gap <= last):b}"
        bits += "0" * (len(number) - 1) + number
    size = -(-len(bits) // 8)
    return int(bits.ljust(8 * size, "0"), 2).to_bytes(size, "big")


def read_gaps(reader: Reader, span: int) -> Ints:
    bits = (byte >> place & 1 for byte in iter(reader.byte, None) for place in range(7, -1, -1))
    codes, gap = [0], 1
    while codes[-1] < span:
        length = next((n for n in range(_LONGEST_NUMBER) if next(bits)), _LONGEST_NUMBER)
        number = 1
        for _ in range(length):
            number = 2 * number + next(bits)
        gap += -(number >> 1) if number & 1 else number >> 1
        if not 0 < gap <= span - codes[-1]:
            raise reader.damaged("its list of levels is out of order")
        codes.append(codes[-1] + gap)
    return np.array(codes, np.int32)
