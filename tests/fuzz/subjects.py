"""The small pictures and the views from which every target's first inputs are made."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from skydrip.codec import Raster, Rule
from skydrip.codec.progression.sweeps import Emphasis
from skydrip.codec.progression.view import View
from skydrip.imaging.meaning import Colours, Grid, Meaning
from skydrip.imaging.rect import Rect
from skydrip.server.library.library import Library
from tests.support.fields import chart, disc, field
from tests.support.loops import drifting, film, scans
from tests.support.measurements import INFRARED, SCAN, disc_grid
from tests.support.pictures import clouds

MOST_SAMPLES = 40_000  # A larger header is read and checked, but nothing is decoded under it.
HEIGHT, WIDTH = 36, 44
_FIELD, _EARTH = field(WIDTH, WIDTH), disc(WIDTH, WIDTH)
_FRAMES = drifting(4, HEIGHT, WIDTH)
_GLOBE = Meaning(grid=Grid("EPSG:4326", (360 / WIDTH, 0, 0, 0, -180 / HEIGHT, 90)))

PICTURES = {
    "still": Raster(clouds(HEIGHT, WIDTH), _GLOBE),
    "colour": Raster(clouds(HEIGHT, WIDTH, 3)),
    "disc": Raster(
        np.where(_EARTH, 50 + 2000 * _FIELD, INFRARED.fills[0]).astype(np.uint16),
        Meaning(Colours.BANDS, (INFRARED,), SCAN, disc_grid(WIDTH)),
    ),
    "floats": Raster(np.where(_EARTH, _FIELD, np.nan).astype(np.float32)),
    "chart": Raster(chart(40, 60)),
    "loop": scans(_FRAMES, [0, 10, 20, 40]),
    "film": film(drifting(3, 20, 24, 3)),
}
NAMES = (*PICTURES, "feed")

_RULES = ("area:4,4,16,16@8", "line:0,0,30,30", "range:100..200", "edge", "frequency:high")
VIEWS = (
    View(),
    View(region=(5, 6, 17, 12), max_error=3),
    View(size=(12, 12), sharp=True, frames=(-1, None, 1)),
    View(emphases=(Emphasis(Rect(2, 2, 18, 18), 6),), max_error=0.5, frames=(None, None, 2)),
    View(prefer=tuple(map(Rule.parse, _RULES))),
    View(prefer=(Rule.parse("route:10,-80,20,-70"), Rule.parse("pattern:4,4,12,12"))),
    View(prefer=(Rule.of_mask(1 + 20 * np.tri(HEIGHT, WIDTH)),)),
)


@cache
def _folder():
    return tempfile.TemporaryDirectory(prefix="skydrip-fuzz-")


def scratch():
    return Path(_folder().name)


@cache
def library():
    """It has each of NAMES. The feed has grown a scan at a time, so its scans can be predicted."""
    made = Library(scratch() / "data")
    for name, picture in PICTURES.items():
        made.add(name, picture)
    for number, frame in enumerate(_FRAMES):
        made.add("feed", scans([frame], [10 * number]), append=True)
    return made


@cache
def series(number):
    return library().series(NAMES[number % len(NAMES)])


def picture(number):
    return series(number).open(0)


def plain_views():
    return [replace(view, prefer=()) for view in VIEWS[:4]]
