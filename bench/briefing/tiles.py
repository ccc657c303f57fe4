"""A pyramid of tiles over HTTP, as a web map has. Each step gets the tiles that suit it best."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from .._stills import Coded, avif, jpeg, jpeg_xl_file, saved
from ..agency import webp_size
from ..results import bytes_at, psnr
from .plan import Briefing, Disc, Look, exchange


class Format(NamedTuple):
    suffix: str
    code: Callable[[Samples, int], Coded]
    settings: range  # From the coarsest.


FORMATS = {
    "AVIF": Format("avif", avif, range(0, 96, 6)),
    "JPEG": Format("jpeg", partial(jpeg, progressive=False), range(128, 0, -1)),
}
# For each look. The overview is one tile, which is always its best.
SIDES = ((1024,), (256, 512), (256, 512))
EXACT_SIDES = (32, 64, 128)
EXACT_FORMATS: dict[str, Callable[[Samples], int]] = {
    "png": lambda tile: len(saved(tile, "PNG", optimize=True)),
    "webp": webp_size,
    "jxl": lambda tile: len(jpeg_xl_file(tile, effort=9)),  # Safari shows it.
}


def tiles_under(window: Rect, side: int, level: Samples) -> list[Rect]:
    bounds = Rect.sized(0, 0, level.shape[1], level.shape[0])
    return [tile for _, _, tile in (window.coarser(side).finer(side) & bounds).squares(side)]


def _fetch(tile: Rect, side: int, suffix: str, size: int) -> int:
    path = f"/disc/0/{tile.left // side}/{tile.top // side}.{suffix}"
    return exchange(path, f"image/{suffix}", size) + size


@cache
def trial(disc: Disc, look: Look, name: str, side: int, setting: int) -> tuple[int, float]:
    """Bytes on the wire, and the window's PSNR."""
    level, total = disc.level(look.halvings), 0
    shown = np.empty_like(level)
    for tile in tiles_under(look.shown, side, level):
        size, shown[tile.slices] = FORMATS[name].code(level[tile.slices], setting)
        total += _fetch(tile, side, FORMATS[name].suffix, size)
    return total, psnr(shown[look.shown.slices], disc.truth(look))


def look_cost(disc: Disc, look: Look, name: str, side: int, decibels: float) -> float:
    """Between the two settings that lie either side of the quality."""
    tried, settings = partial(trial, disc, look, name, side), FORMATS[name].settings
    above = bisect_left(settings, decibels, 1, len(settings) - 1, key=lambda at: tried(at)[1])
    return float(bytes_at(decibels, np.array([tried(settings[above - 1]), tried(settings[above])])))


@cache
def exact_cost(disc: Disc, area: Rect, suffix: str, side: int) -> int:
    """With the drop, which costs only one request again."""
    tiles = tiles_under(area, side, disc.samples)
    sizes = [EXACT_FORMATS[suffix](disc.samples[tile.slices].copy()) for tile in tiles]
    again = _fetch(tiles[0], side, suffix, sizes[0]) - sizes[0]
    return again + sum(
        _fetch(tile, side, suffix, size) for tile, size in zip(tiles, sizes, strict=True)
    )


def cost(name: str, disc: Disc, briefing: Briefing, decibels: Sequence[float]) -> list[int]:
    """For each step."""
    steps = [
        round(min(look_cost(disc, look, name, side, quality) for side in sides))
        for look, quality, sides in zip(briefing.looks, decibels, SIDES, strict=True)
    ]
    ways = ((suffix, side) for suffix in EXACT_FORMATS for side in EXACT_SIDES)
    return [*steps, min(exact_cost(disc, briefing.exact, *way) for way in ways)]
