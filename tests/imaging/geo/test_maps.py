"""Pixels, places and boxes."""

import contextlib
from dataclasses import astuple

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skydrip.codec import Grid, InputError
from skydrip.imaging.geo.bbox import bounds_of, regions_of
from skydrip.imaging.geo.box import Box
from skydrip.imaging.geo.projection import projection_of
from skydrip.imaging.rect import Rect
from tests.support.measurements import GOES_WEST, disc_grid, world_grid

DISC = disc_grid(120), 120, 120
PICTURES = {
    "disc": DISC,
    "disc of a sphere": (disc_grid(90, "+proj=geos +lon_0=140 +h=35786023 +R=6371000"), 90, 90),
    "world": (world_grid(3), 120, 60),
    "world from 0, south up": (Grid("EPSG:4326", (3, 0, -1.5, 0, 3, -91.5)), 120, 61),
    "world, mirrored": (Grid("EPSG:4326", (-3, 0, 180, 0, -3, 90)), 120, 60),
    "world, transposed": (Grid("EPSG:4326", (0, 3, 0, -3, 0, 90)), 60, 120),
    "most of the world": (world_grid(3, -150), 100, 60),
    "Mercator past 180": (Grid("EPSG:3857", (1e5, 0, 15e6, 0, -1e5, 5e6)), 100, 100),
    "around the pole": (Grid("EPSG:3413", (1e5, 0, -4e6, 0, -1e5, 4e6)), 80, 80),
    "turned": (Grid("EPSG:4326", (0.8, 0.6, 130, 0.6, -0.8, 0)), 80, 60),
}


def regions(picture, *box):
    return regions_of(projection_of(*picture), Box(*box))


@pytest.mark.parametrize("name", PICTURES)
@settings(max_examples=12)
@given(st.floats(-180, 180), st.floats(-90, 80), st.floats(5, 359), st.floats(5, 180))
def test_regions_hold_every_pixel_of_the_box_once(name, west, south, span, height):
    projection = projection_of(*PICTURES[name])
    north, east = min(90, south + height), (west + span + 180) % 360 - 180
    rows, columns = np.indices((projection.height, projection.width)) + 0.5
    longitudes, latitudes = projection.places(columns, rows)
    wanted = ((longitudes - west) % 360 < span) & (south < latitudes) & (latitudes < north)
    taken = np.zeros(wanted.shape, int)
    with contextlib.suppress(InputError):
        for region in regions(PICTURES[name], west, south, east, north):
            taken[region.slices] += 1
    assert taken.max() <= 1
    assert taken[wanted].all()


@pytest.mark.parametrize(
    ("west", "expected"),
    [
        (-180, (Rect(356, 80, 360, 100), Rect(0, 80, 2, 100))),
        (0, (Rect(176, 80, 182, 100),)),
    ],
)
def test_a_box_across_180_degrees_is_those_six_degrees(west, expected):
    world = world_grid(1, west), 360, 180
    assert regions(world, 176, -10, -178, 10) == regions(world, 176, -10, 182, 10) == expected


def test_a_box_on_a_disc_is_where_proj_puts_it():
    x, y = pyproj.Proj(GOES_WEST)(*np.meshgrid(np.linspace(176, 182, 99), np.linspace(-9, 20, 99)))
    columns, rows = 2712 + x / 2004.017288, 2712 - y / 2004.017288
    edges = int(columns.min()), int(rows.min()), int(columns.max()) + 1, int(rows.max()) + 1
    assert regions((disc_grid(5424), 5424, 5424), 176, -9, -178, 20) == (edges,)


def test_a_box_over_the_limb_is_the_visible_part():
    (region,) = regions(DISC, -80, -10, -20, 10)
    assert region == regions(DISC, -80, -10, -55, 10)[0]
    assert (region.right, region.width < 10) == (120, True)


def test_a_box_may_hold_the_pole_or_be_smaller_than_a_pixel():
    assert regions(PICTURES["around the pole"], -180, 80, 180, 90) == (Rect(29, 29, 51, 51),)
    assert regions(DISC, -136.9, 0.1, -136.89, 0.11) == (Rect(60, 59, 61, 60),)


def test_a_corner_of_a_disc_is_off_the_earth():
    assert np.isnan(projection_of(*DISC).places(0.5, 0.5)).all()
    assert bounds_of(projection_of(DISC[0], 5, 5)) is None


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("disc", (142, -81, -56, 81)),
        ("world from 0, south up", (-180, -90, 180, 90)),
        ("most of the world", (-150, -90, 150, 90)),
        ("around the pole", (-180, 41, 180, 90)),
    ],
)
def test_bounds_are_those_of_what_is_on_the_earth(name, expected):
    assert astuple(bounds_of(projection_of(*PICTURES[name]))) == pytest.approx(expected, abs=0.6)


@pytest.mark.parametrize(
    ("picture", "cause"),
    [
        (DISC, "far side of the Earth"),
        ((world_grid(1), 10, 10), "outside the picture; choose one within -180,80,-170,90"),
        ((None, 5, 5), "no map coordinates"),
        ((Grid("", (1, 0, 0, 0, 1, 0)), 5, 5), "--crs"),
    ],
)
def test_a_box_that_the_picture_lacks_is_refused(picture, cause):
    with pytest.raises(InputError, match=cause):
        regions(picture, 40, 0, 50, 10)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,10,5,5", "south above its north"),
        ("0,nan,5,5", "latitude"),
        ("0,0,5,91", "latitude"),
        ("inf,0,5,5", "longitude"),
        ("-181,0,5,5", "longitude"),
        ("5,0,5,5", "empty"),
        ("1,2,3", "four numbers"),
        ("80W,20N,70W,30N", "four numbers"),
    ],
)
def test_a_box_that_is_none_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Box.parse(text)
