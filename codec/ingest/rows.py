"""Regroups rows that arrive in any numbers into strips of equal height."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skydrip.imaging.raster import Samples


class Strip(NamedTuple):
    top: int  # `inner` starts at this row of the picture.
    above: int  # This many rows of margin come before it.
    height: int
    rows: Samples

    @property
    def inner(self) -> Samples:
        return self.rows[self.above : self.above + self.height]


class Rows:
    """Makes strips of `size` rows, with up to `margin` more on each side."""

    def __init__(self, height: int, size: int, margin: int = 0) -> None:
        self._height, self._size, self._margin = height, size, margin
        self._waiting: list[Samples] = []
        # These are the first waiting row, the count of rows so far, and the next row that is due.
        self._first = self._count = self._top = 0

    def push(self, rows: Samples) -> Iterator[Strip]:
        self._waiting.append(rows)
        self._count += len(rows)
        while self._top < self._height:
            bottom = min(self._top + self._size, self._height)
            end = min(bottom + self._margin, self._height)
            if self._count < end:
                return
            joined = np.concatenate(self._waiting) if self._waiting[1:] else self._waiting[0]
            above, kept = self._top - self._first, max(0, bottom - self._margin)
            yield Strip(self._top, above, bottom - self._top, joined[: end - self._first])
            rest = joined[kept - self._first :]
            self._waiting, self._first, self._top = [rest] if len(rest) else [], kept, bottom
