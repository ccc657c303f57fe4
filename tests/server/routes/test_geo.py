"""What REST says of a picture's meaning, of a box and of a point."""

import json

import numpy as np
import pyproj
import pytest

from tests.support.links import clouds
from tests.support.measurements import GOES_WEST, INFRARED, SCAN, disc_grid, measured, world_grid

SKY = clouds(20, 30)
COUNTS = np.full((40, 40), 2000, np.uint16)
COUNTS[0, 0], COUNTS[20, 20] = 4095, 3
FIELD = np.arange(36 * 72, dtype=np.float32).reshape(36, 72)
FIELD[0, :2] = np.nan, np.inf


@pytest.fixture(scope="module")
def ask(server):
    server.library.add("disc", measured(COUNTS, INFRARED, time=SCAN, grid=disc_grid(40)))
    server.library.add("world", measured(FIELD, grid=world_grid(5)))

    def ask(path, status=200):
        response = server.request("GET", f"/images{path}")
        assert response.status_code == status, response.text
        return json.loads(response.text, parse_constant=pytest.fail)

    return ask


def test_a_description_has_the_meaning_and_the_list_does_not(ask):
    described = ask("/disc")
    meaning = described.pop("meaning")
    assert (described.pop("type"), meaning["time"]) == ("uint16", "2019-10-27T20:00:27.500000Z")
    assert (meaning["crs"], meaning["bands"][0]["units"]) == (GOES_WEST, INFRARED.units)
    assert meaning["bounds"] == pytest.approx([142, -81, -56, 81], abs=1)
    assert ask("")["images"][0] == described
    assert "meaning" not in ask("/sky")


def test_a_box_becomes_one_region_or_two(ask):
    halves = [[71, 16, 1, 4], [0, 16, 1, 4]]
    assert ask("/world/regions?bbox=176,-10,-178,10")["regions"] == halves
    assert ask("/disc/regions?bbox=-70,-5,-20,5")["regions"] == [[39, 18, 1, 4]]


def test_a_corner_of_the_disc_is_off_earth_and_missing(ask):
    point = ask("/disc/point?x=0&y=0")
    assert (point["place"], point["lon"], point["lat"]) == ("off Earth", None, None)
    assert point["bands"] == [{"sample": None, "value": None, "unit": "K"}]


def test_a_place_has_its_pixel_and_temperature(ask):
    point = ask("/disc/point?lon=-122.4&lat=37.8")
    pixel = disc_grid(40).transform[0]
    x, y = (point["x"] - 19.5) * pixel, (19.5 - point["y"]) * pixel
    assert np.abs(np.subtract((x, y), pyproj.Proj(GOES_WEST)(-122.4, 37.8))).max() <= pixel / 2
    assert (point["lon"], point["lat"]) == pytest.approx(pyproj.Proj(GOES_WEST)(x, y, inverse=True))
    assert point["bands"] == [{"sample": 2000, "value": pytest.approx(290.3, abs=0.1), "unit": "K"}]


@pytest.mark.parametrize(
    ("query", "place", "sample", "value"),
    [
        ("disc/point?x=20&y=20", "on Earth", 3, None),
        ("world/point?x=0&y=0", "on Earth", None, None),
        ("world/point?x=1&y=0", "on Earth", None, None),
        ("world/point?lon=181&lat=-90", "on Earth", 35 * 72, 35 * 72),
        ("sky/point?x=2&y=1", "unknown", SKY[1, 2], SKY[1, 2]),
    ],
)
def test_what_has_no_value_is_null(ask, query, place, sample, value):
    point = ask(f"/{query}")
    (band,) = point["bands"]
    assert (point["place"], band["sample"], band["value"]) == (place, sample, value)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("disc/regions?bbox=40,0,50,10", "far side"),
        ("disc/regions?bbox=-140,10,-130,0", "south above"),
        ("disc/regions?bbox=nan,0,1,1", "longitude"),
        ("disc/regions", "'bbox'"),
        ("sky/regions?bbox=0,0,1,1", "no map coordinates"),
        ("disc/point?lon=40&lat=0", "far side"),
        ("disc/point?lon=nan&lat=0", "'lon'"),
        ("disc/point?x=40&y=0", "outside the picture"),
        ("disc/point?x=1&lat=0", "give x and y"),
    ],
)
def test_a_question_without_an_answer_is_refused(ask, query, cause):
    assert cause in ask(f"/{query}", 400)["error"]
