"""The attributes of a file or a variable, read as text or as numbers."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

LONGEST_ATTRIBUTE = 1 << 16  # An attribute of more bytes is passed over.
MOST_FILLS = 8


@dataclass(frozen=True)
class Attributes:
    get: Callable[[str], object]  # It returns None for an absent attribute.

    def text(self, name: str) -> str:
        value = self.get(name)
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        return value[:LONGEST_ATTRIBUTE].strip("\0 ") if isinstance(value, str) else ""

    def numbers(self, name: str) -> list[float]:
        """Return an attribute's numbers. A float32 becomes the double of the same value."""
        values = np.ravel(np.asarray(self.get(name)))
        if values.dtype.kind in "iuf":
            return list(values[:LONGEST_ATTRIBUTE].tolist())
        # A lone comma between digits may be a decimal mark. A last letter is CDL's type.
        text = self.text(name)
        words = re.sub("," if "." in text else r",(?!\d)", " ", text).split()
        try:
            return [float(re.sub(r"(?<=[\d.])[fFdDsSbBL]$", "", word)) for word in words]
        except ValueError:
            return []

    def number(self, name: str, default: float) -> float:
        return next((float(value) for value in self.numbers(name) if math.isfinite(value)), default)


NO_ATTRIBUTES = Attributes(lambda _: None)
