"""Boxes of degrees, over a link: the header first, both halves of a seam, and hard budgets."""

import numpy as np
import pytest
from PIL import Image
from pyproj import CRS

from skydrip.client import State, View, get
from skydrip.codec import Grid, InputError, Raster
from tests.support.links import Virtual, carried, clouds, finish, psnr, relayed
from tests.support.measurements import INFRARED, SCAN, disc_grid, measured, world_grid
from tests.support.picture_files import assert_identical

SKY = clouds(180, 360)
WORLD = measured(SKY, grid=world_grid(1))
PACIFIC = 120, -40, -100, 40
BOTH_HALVES = np.roll(SKY, 60, 1)[50:130, :140]
transports = pytest.mark.parametrize("upgrades", [True, False], ids=["websocket", "plain"])


def fetch(network, cache, bbox, view=None, **options):
    with network.session(cache, **options) as session:
        session.look(view or View(), bbox=bbox)
        last = finish(session)
        return session.picture(), last, session.max_error


@transports
def test_a_box_across_the_seam_is_one_exact_picture(tmp_path, upgrades):
    raster, last, max_error = fetch(Virtual(WORLD, upgrades=upgrades), tmp_path, PACIFIC)
    assert_identical(raster.samples, BOTH_HALVES)
    assert raster.meaning.grid.transform == (1, 0, 120, 0, -1, 40)
    assert (last.state, max_error) == (State.DONE, 0)


def test_a_box_across_greenwich_on_a_grid_from_0_keeps_its_own_degrees(tmp_path):
    raster, *_ = fetch(Virtual(measured(SKY, grid=world_grid(1, 0))), tmp_path, (-10, 0, 5, 9))
    assert_identical(raster.samples, np.roll(SKY, 10, 1)[81:90, :15])
    assert raster.meaning.grid.transform == (1, 0, -10, 0, -1, 9)


@pytest.mark.parametrize(("size", "shape"), [((47, 99), (27, 47)), ((99, 13), (13, 23))])
def test_reduced_halves_fit_the_size_and_cover_the_box(tmp_path, size, shape):
    raster, _, max_error = fetch(Virtual(WORLD), tmp_path, PACIFIC, View(size=size))
    assert (raster.samples.shape, max_error) == (shape, None)
    expected = 140 / shape[1], 0, 120, 0, -80 / shape[0], 40
    assert raster.meaning.grid.transform == pytest.approx(expected)
    whole = Image.fromarray(BOTH_HALVES).resize(shape[::-1], Image.Resampling.LANCZOS)
    assert psnr(raster.samples, np.asarray(whole)) > 33


@pytest.mark.parametrize("budget", [{"max_bytes": 1500}, {"max_bytes": 4000}, {"seconds": 25}])
def test_both_halves_get_their_share_of_a_budget(tmp_path, budget):
    raster, last, _ = fetch(Virtual(WORLD), tmp_path, PACIFIC, **budget)
    halves = [psnr(raster.samples[:, part], BOTH_HALVES[:, part]) for part in np.s_[:60, 60:]]
    assert last.state != State.DONE
    assert min(halves) > max(25, max(halves) - 3)  # A half with nothing has about 16 dB.


@transports
@pytest.mark.parametrize(
    "picture",
    [WORLD, measured(SKY[:, :180] * np.uint16(9), INFRARED, time=SCAN, grid=disc_grid(180))],
    ids=["world", "disc"],
)
def test_the_header_counts_against_the_budget(tmp_path, picture, upgrades):
    for budget in [*range(400, 1300, 53), 3000]:
        network = Virtual(picture, upgrades=upgrades)
        with network.session(tmp_path / str(budget), max_bytes=budget) as session:
            session.look(View(), bbox=PACIFIC)
            last = finish(session)
        network.drain()
        assert last.bytes == network.carried <= budget
    assert last.image_bytes > 1000


def test_a_long_header_does_not_overrun_the_budget(tmp_path, server):
    grid = Grid(CRS("EPSG:4269").to_wkt(), WORLD.meaning.grid.transform)
    server.library.add("wordy", measured(SKY, grid=grid))
    with relayed(server.port, name="wordy") as (relay, url):
        with pytest.raises(InputError, match="header alone"):
            get(url, bbox=PACIFIC, max_bytes=800, cache=tmp_path)
        assert carried(relay) <= 800


def test_a_box_costs_little_more_than_its_region_and_nothing_more_once_cached(tmp_path):
    costs = []
    for view, bbox in [(View(), (0, 0, 30, 20)), (View((180, 70, 30, 20)), None)]:
        cache = tmp_path / str(len(costs))
        costs.append([fetch(Virtual(WORLD), cache, bbox, view)[1].bytes for _ in range(2)])
    assert 0 < costs[0][0] - costs[1][0] < 60
    assert costs[0][1] == costs[1][1]


@transports
@pytest.mark.parametrize(
    "old",
    [
        measured(clouds(360, 720), grid=world_grid(0.5)),
        measured(SKY, grid=world_grid(1, 0)),
        Raster(SKY[:20, :20]),
    ],
    ids=["larger", "shifted", "without a grid"],
)
def test_a_box_is_found_again_in_a_picture_that_replaced_the_cached_one(tmp_path, old, upgrades):
    with Virtual(old).session(tmp_path, max_bytes=1200) as session:
        finish(session)
    raster, *_ = fetch(Virtual(WORLD, upgrades=upgrades), tmp_path, (100, -20, 110, -10))
    assert_identical(raster.samples, SKY[100:110, 280:290])


def test_a_dropped_link_does_not_lose_a_half(tmp_path):
    network = Virtual(WORLD)
    with network.session(tmp_path) as session:
        session.look(View(), bbox=PACIFIC)
        for step, _ in enumerate(session.stream()):
            if step in (3, 20, 45):
                network.link.cut(2)
        assert_identical(session.picture().samples, BOTH_HALVES)


def test_a_box_that_the_picture_lacks_costs_only_the_header(tmp_path):
    network = Virtual(Raster(SKY))
    with pytest.raises(InputError, match="no map coordinates"):
        fetch(network, tmp_path, PACIFIC)
    assert network.bytes < 500


@pytest.mark.parametrize(
    ("view", "bbox"), [(View(), (0, 9, 5, 5)), (View((0, 0, 5, 5)), (0, 0, 5, 5))]
)
def test_a_bad_box_costs_nothing(tmp_path, view, bbox):
    network = Virtual(WORLD)
    with pytest.raises(InputError):
        fetch(network, tmp_path, bbox, view)
    assert network.bytes == 0
