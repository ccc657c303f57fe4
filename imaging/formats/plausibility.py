"""One check of what any reader hands back. At sea a plausible wrong answer is worse than none."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..display.units import Floats, values_of, zero_of
from ..errors import InputError
from ..geo.crs import checked_crs
from ..meaning import Band, Grid, Meaning
from ..raster import Samples, Scene
from .source import Streamed

# These are in kelvins. The summer mesopause is about 130, and a desert's ground under 360.
COLDEST, HOTTEST = 90, 400
HOTTEST_NOT_WEATHER = (
    20_000  # This bounds what is not weather, such as a fire or a potential temperature.
)
GREATEST_DIFFERENCE = 150
HOTTEST_AIR = 60  # Celsius.
BULK = 0.95  # If a smaller share of the samples than this is impossible, that gets only a note.
MOST_FILLS = 4
SAMPLED_ROWS, SAMPLED_COLUMNS = 256, 1024
READ_PIXELS = 1 << 22  # The check reads about this many. A file's chunks may make it more.

_IS_DIFFERENCE = re.compile(
    r"anom|diff|delta|depr|bias|err|uncert|dev|std|sigma_|rms|spread|varia|incr|tend|trend|"
    r"chang|range|resid|corr|offset|adjust|noise|precis|accura|index|perturb|minus|btd|ssta|dtr|"
    r"(\b|_)(dt|sd|nedt)(\b|_)"
)
_MAY_BE_HOT = re.compile(r"pot|theta|\b[ev]?pt|fire|flame|lava|hot|thermosph|electron|(\b|_)ion")
_IS_ABSOLUTE = re.compile(r"temp|tmp|sst|lst|skt|(\b|_)(2?t|t2m?|tas|ta|ts|tos|bt|tb)(\b|_)")
_REMEDY = "correct the file's units, scale or fill value, or name its fill with --nodata"


def check_scene(stored: Scene, meaning: Meaning) -> list[str]:
    """Refuse what cannot be, and give notes of what is in doubt. `meaning` includes options."""
    width, height, channels, _ = stored.form
    notes = list(_check_grid(meaning.grid, width, height)) if meaning.grid else []
    # A radiance has no impossible temperature: noise may even make it negative.
    bands = {n: meaning.band(n) for n in range(channels)}
    bands = {n: band for n, band in bands.items() if zero_of(band) is not None and not band.planck}
    if bands:
        samples = _some_samples(stored)
        present = ~meaning.missing(samples)
        for channel, band in bands.items():
            notes += _check_temperatures(band, samples[..., channel][present[..., channel]])
    return notes


@lru_cache(maxsize=16)
def _check_grid(grid: Grid, width: int, height: int) -> tuple[str, ...]:
    if not grid.crs:
        return ("the grid's projection is not known, so it is not on a map; --crs names it",)
    crs = checked_crs(grid.crs)
    if not crs.is_geographic:  # A map's corners may well be in space.
        return ()
    a, b, c, d, e, f = grid.transform
    columns, rows = np.meshgrid((0.5, width - 0.5), (0.5, height - 0.5))
    x, y = a * columns + b * rows + c, d * columns + e * rows + f
    degrees = math.degrees(crs.axis_info[0].unit_conversion_factor)
    remedy = "correct its coordinates, or name their projection with --crs"
    # Some writers place a cell by its corner, which puts the last centre half a step out.
    slack = 0.01 + min(0.5, (abs(d) + abs(e)) * degrees / 2)
    if abs(farthest := float(y.flat[np.abs(y).argmax()]) * degrees) > 90 + slack:
        raise InputError(
            f"the grid reaches latitude {farthest:g}, which is off the Earth; {remedy}"
        )
    if abs(farthest := float(x.flat[np.abs(x).argmax()]) * degrees) > 2 * 360:
        raise InputError(f"the grid reaches longitude {farthest:g}, past two turns; {remedy}")
    return ()


def _some_samples(scene: Scene) -> Samples:
    width, height, _, _ = scene.form
    down, across = math.ceil(height / SAMPLED_ROWS), math.ceil(width / SAMPLED_COLUMNS)
    if not isinstance(scene, Streamed) or width * height <= READ_PIXELS:
        return np.concatenate([strip[::down, ::across].copy() for strip in scene.strips()])
    reads = min(max(1, READ_PIXELS // (width * scene.chunk_rows)), 16)
    rows = max(1, min(scene.chunk_rows, READ_PIXELS // width))
    tops = ((2 * n + 1) * height // (2 * reads) // rows * rows for n in range(reads))
    blocks = (scene.rows(top, min(top + rows, height)) for top in tops)
    return np.concatenate([block[:: 1 + rows // 64, ::across].copy() for block in blocks])


def _check_temperatures(band: Band, samples: Samples) -> Iterator[str]:
    """Refuse or note impossible temperatures.

    Only the bulk is judged, since a fire or a bad detector makes a few of any value.
    """
    name = band.name.lower()
    if not samples.size or _IS_DIFFERENCE.search(name):
        return
    values = values_of(band, samples)
    hottest = HOTTEST_NOT_WEATHER if _MAY_BE_HOT.search(name) else HOTTEST
    kelvins = values + (zero_of(band) or 0.0)
    is_possible = (kelvins >= COLDEST) & (kelvins <= hottest)
    if is_possible.all():
        return
    subject = f"'{band.name}'" if band.name else "the picture"
    odd = np.unique(samples[~is_possible])
    if is_possible.any() and len(odd) <= MOST_FILLS:
        # A few hot pixels are fires. A fill is colder, far hotter, or common.
        if kelvins.min() < COLDEST or kelvins.max() > 3000 or is_possible.mean() < 0.9:
            yield (
                f"{subject} has samples of {', '.join(f'{each:g}' for each in odd)}, which are no "
                "temperatures but are not marked as missing; if they are fills, give --nodata"
            )
        return
    typical = f"{np.median(values[~is_possible]):.6g} {band.units}"
    if (kelvins > hottest).mean() >= BULK or _is_below_zero(name, kelvins):
        raise InputError(f"{subject} is about {typical}, which no weather is; {_REMEDY}")
    if is_possible.mean() < 0.5:
        yield (
            f"much of {subject} is about {typical}, which no weather is; "
            "unless it is a difference, its unit or its scale is wrong"
        )
    elif kelvins.min() < 0:
        yield f"{subject} has samples below absolute zero; check its fill value and its scale"


def _is_below_zero(name: str, kelvins: Floats) -> bool:
    """Return whether the values are absolute temperatures below zero.

    A change of temperature is in kelvins too, and not every name says that it is one.
    """
    if (kelvins < -GREATEST_DIFFERENCE).mean() >= BULK:
        return True
    # Anomalies are often kept under their quantity's own name, and lie around zero.
    if not _IS_ABSOLUTE.search(name) or abs(kelvins.mean()) < kelvins.std() < 6:
        return False
    is_celsius = kelvins.min() < 0 and kelvins.max() < HOTTEST_AIR
    return bool(is_celsius or (kelvins < 0).mean() >= BULK)
