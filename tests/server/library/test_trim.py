"""Old frames go, and the others keep their numbers and their worth to clients."""

from datetime import UTC, datetime, timedelta

import pytest

from skydrip import client
from skydrip.client import View
from skydrip.imaging.errors import InputError
from skydrip.imaging.raster import Raster
from tests.server.library.test_series import NOON, SKY, scan, scans
from tests.support.loops import samples_of
from tests.support.picture_files import assert_identical
from tests.support.servers import LiveServer, packs


@pytest.fixture
def server(tmp_path):
    with LiveServer(tmp_path / "data") as server:
        yield server


def grow(server, *numbers):
    for number in numbers:
        server.library.add("sky", scan(number), append=True)


def get(server, cache, frames=(None, None, 1)):
    return client.get(f"{server.url}/images/sky", View(frames=frames), cache=cache)


def test_all_frames_are_those_that_are_left_under_their_old_numbers(server, tmp_path):
    server.library.add("sky", scans(0, 1, 2))
    grow(server, 3, 4, 5)
    assert server.library.trim("sky", keep=4) == 0  # The third frame keeps its GOP.
    assert server.library.trim("sky", before=NOON + timedelta(minutes=20)) == 4
    grow(server, 0, 4, 6)
    assert_identical(samples_of(get(server, tmp_path / "a").clip), SKY[4:7])
    assert_identical(get(server, tmp_path / "b", (5, 6, 1)).raster.samples, SKY[5])
    with pytest.raises(InputError, match="dropped those frames; choose among 5 to 7"):
        get(server, tmp_path / "c", (0, 4, 1))
    described = server.request("GET", "/images/sky").json()
    assert (described["frames"], described["dropped"]) == (3, 4)
    assert described["first"] == described["runs"][0]["first"] == "2024-06-01T12:20:00Z"
    assert [(run["start"], run["frames"]) for run in described["runs"]] == [(5, 3)]


def test_frames_that_were_predicted_from_dropped_ones_are_not_fetched_again(server, tmp_path):
    grow(server, *range(5))
    get(server, tmp_path)
    server.library.trim("sky", keep=3)
    again = get(server, tmp_path, (-3, None, 1))
    assert (again.exact, again.progress.image_bytes) == (True, 0)
    assert_identical(samples_of(again.clip), SKY[2:5])


def test_the_store_stays_bounded_and_the_last_gop_stays(server):
    for number in range(20):
        grow(server, number)
        server.library.trim("sky", keep=2)
    assert len(packs(server.library.folder)) == 2 + 15
    assert server.library.trim("sky", before=datetime.now(UTC)) == 1
    assert server.library.trim("sky", keep=9) == 0
    with pytest.raises(InputError, match="at least one"):
        server.library.trim("sky", keep=0)


def test_frames_without_times_are_as_old_as_their_upload(server):
    for height in (10, 11, 12):
        server.library.add("sky", Raster(SKY[0, :height]), append=True)
    assert server.library.trim("sky", before=datetime.now(UTC) - timedelta(hours=1)) == 0
    assert server.library.trim("sky", before=datetime.now(UTC) + timedelta(hours=1)) == 2
    assert len(packs(server.library.folder)) == 1
