"""A sailor's briefing on a 2,400 bit/s phone, and how its pictures are judged."""

from functools import cache
from typing import NamedTuple

import numpy as np
from PIL import Image

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

WINDOW = 678  # Pixels on a side. It holds the disc at an eighth, and fits a small laptop.
LOOK_BYTES = 6000  # For each view before the exact one: twenty seconds on the phone.
EXACT_SIDE = 256  # About 500 km: a storm's core, or the next two days' sailing.
DROP_AFTER = 4000  # Bytes into the exact region, which is the longest step.
PLACES = {"storm": (2082, 2010), "doldrums": (3660, 1890), "front": (2040, 4300)}
STEPS = ("overview", "first zoom", "second zoom", "exact region")


class Look(NamedTuple):
    area: Rect  # In the disc's own pixels.
    halvings: int

    @property
    def shown(self) -> Rect:
        """In the pixels of the reduced disc."""
        return self.area.coarser(1 << self.halvings)


class Briefing(NamedTuple):
    looks: tuple[Look, ...]
    exact: Rect

    @classmethod
    def around(cls, x: int, y: int) -> "Briefing":
        def square(side: int) -> Rect:
            return Rect.sized(x - side // 2, y - side // 2, side, side)

        whole = Look(Rect.sized(0, 0, 8 * WINDOW, 8 * WINDOW), 3)
        looks = whole, Look(square(2 * WINDOW), 1), Look(square(WINDOW), 0)
        return cls(looks, square(EXACT_SIDE))


class Disc:
    """The truth at each scale is a Lanczos reduction."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.level = cache(self._level)

    def _level(self, halvings: int) -> Samples:
        height, width = (side >> halvings for side in self.samples.shape)
        picture = Image.fromarray(self.samples)
        return np.asarray(picture.resize((width, height), Image.Resampling.LANCZOS))

    def truth(self, look: Look) -> Samples:
        return self.level(look.halvings)[look.shown.slices]


def exchange(target: str, kind: str, length: int, more: str = "") -> int:
    """The heads of the leanest HTTP/1.1 request and response. A browser's are far longer."""
    request = f"GET {target} HTTP/1.1\r\nHost: 127.0.0.1:8000\r\n\r\n"
    response = f"HTTP/1.1 200 OK\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\n{more}\r\n"
    return len(request) + len(response)
