"""A clip as pictures for display, each with the time for which it is shown."""

import statistics
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skydrip.imaging.display import Look, for_eyes
from skydrip.imaging.display.display import stretches_of
from skydrip.imaging.frames import Frame
from skydrip.imaging.meaning import Band
from skydrip.imaging.raster import Raster, Samples

from ..reading import raster_of
from .spool import Spool, spooled

SCAN_MILLISECONDS = 160  # This stands for the usual interval between scans. A GIF counts in tens.
SHORTEST_SCAN, LONGEST_SCAN = 20, 5000  # Milliseconds, however near or far the next one is.

Stretch = tuple[float, float]


class Shown(NamedTuple):
    colours: Samples  # RGBA of 8 bits.
    lasts: int  # Milliseconds.


def played(frames: Iterator[Frame], look: Look, folder: Path) -> Iterator[Shown]:
    first = next(frames)
    frames = chain([first], frames)
    if first.at is not None:
        yield from _timed(frames, look)
        return
    with spooled((raster_of(frame.scene) for frame in frames), folder) as spool:
        stretches = _stretches(spool)
        for number, lasts in enumerate(_durations([each.time for each in spool.meanings])):
            raster = spool.raster(number)
            meaning = replace(raster.meaning, stretches=stretches[raster.meaning.bands])
            yield Shown(_colours(Raster(raster.samples, meaning), look), lasts)


def _timed(frames: Iterator[Frame], look: Look) -> Iterator[Shown]:
    """Time the frames of a video or an animation.

    Each stays until the next, so a clip with frames left out keeps its pace.
    """
    pictures = ((_colours(raster_of(frame.scene), look), frame.at, frame.lasts) for frame in frames)
    colours, at, lasts = next(pictures)
    for following in pictures:
        gap = (following[1] or 0) - (at or 0)
        yield Shown(colours, gap if gap > 0 else lasts or SCAN_MILLISECONDS)
        colours, at, lasts = following
    yield Shown(colours, lasts or SCAN_MILLISECONDS)


def _durations(times: list[datetime | None]) -> list[int]:
    gaps = [(after - time).total_seconds() for time, after in pairwise(times) if time and after]
    if not gaps or len(gaps) < len(times) - 1 or min(gaps) <= 0:
        return [SCAN_MILLISECONDS] * len(times)
    usual = statistics.median_low(gaps)
    scaled = (round(SCAN_MILLISECONDS * gap / usual) for gap in (*gaps, usual))
    return [min(max(lasts, SHORTEST_SCAN), LONGEST_SCAN) for lasts in scaled]


def _stretches(spool: Spool) -> dict[tuple[Band, ...], tuple[Stretch, ...]]:
    """Return one stretch for all frames of the same bands, so that the loop does not flicker."""
    found: dict[tuple[Band, ...], list[tuple[Stretch, ...]]] = {}
    for number, meaning in enumerate(spool.meanings):
        found.setdefault(meaning.bands, []).append(stretches_of(spool.raster(number)))
    return {bands: tuple(map(_widest, zip(*each, strict=False))) for bands, each in found.items()}


def _widest(stretches: tuple[Stretch, ...]) -> Stretch:
    """Return the range that covers the stretches.

    A flat or empty frame has a say only if all are so.
    """
    lows, highs = zip(*[each for each in stretches if each[0] < each[1]] or stretches, strict=True)
    return min(lows), max(highs)


def _colours(raster: Raster, look: Look) -> Samples:
    from PIL import Image

    samples = np.atleast_3d(for_eyes(raster, look).samples)
    samples = (samples >> 8 * (samples.itemsize - 1)).astype(np.uint8)
    picture = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
    return np.asarray(picture.convert("RGBA"))
