"""Rectangles of pixels, nodes or blocks."""

from collections.abc import Iterator
from typing import NamedTuple


class Rect(NamedTuple):
    """Columns `left` to `right` and rows `top` to `bottom`, the far ends excluded."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def sized(cls, x: int, y: int, width: int, height: int) -> "Rect":
        return cls(x, y, x + width, y + height)

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def empty(self) -> bool:
        return self.right <= self.left or self.bottom <= self.top

    @property
    def area(self) -> int:
        left, top, right, bottom = self
        return (right - left) * (bottom - top) if right > left and bottom > top else 0

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def __and__(self, other: "Rect") -> "Rect":
        return Rect(
            max(self.left, other.left),
            max(self.top, other.top),
            min(self.right, other.right),
            min(self.bottom, other.bottom),
        )

    def __or__(self, other: "Rect") -> "Rect":
        """Return the least rectangle that holds both."""
        return Rect(
            min(self.left, other.left),
            min(self.top, other.top),
            max(self.right, other.right),
            max(self.bottom, other.bottom),
        )

    def contains(self, other: "Rect") -> bool:
        return (
            self.left <= other.left
            and self.top <= other.top
            and self.right >= other.right
            and self.bottom >= other.bottom
        )

    def inside(self, outer: "Rect") -> tuple[slice, slice]:
        """Return where this lies in an array that covers `outer`."""
        return (
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )

    def grown(self, margin: int) -> "Rect":
        return Rect(
            self.left - margin, self.top - margin, self.right + margin, self.bottom + margin
        )

    def coarser(self, factor: int) -> "Rect":
        """Return the squares of `factor` on a side that this touches."""
        return Rect(
            self.left // factor,
            self.top // factor,
            -(-self.right // factor),
            -(-self.bottom // factor),
        )

    def finer(self, factor: int) -> "Rect":
        return Rect(
            self.left * factor, self.top * factor, self.right * factor, self.bottom * factor
        )

    def squares(self, side: int) -> Iterator[tuple[int, int, "Rect"]]:
        """Cut along a grid, and yield each square's row and column with the part inside it."""
        left, top, right, bottom = self
        for row in range(top // side, -(-bottom // side)):
            upper, lower = max(top, row * side), min(bottom, row * side + side)
            for column in range(left // side, -(-right // side)):
                start = column * side
                yield row, column, Rect(max(left, start), upper, min(right, start + side), lower)
