"""Feeds keep a series current, whatever their sources do. The tests set the clock."""

import bz2
import gzip
import io
import os
import shutil
import threading
from datetime import UTC, datetime, timedelta

import pytest
from PIL import Image

from skydrip import client
from skydrip.imaging.formats.damage import ReaderError
from skydrip.server.feeds.config import Feed
from skydrip.server.feeds.follower import Follower
from skydrip.server.feeds.state import FeedStates
from skydrip.server.feeds.times import time_in
from skydrip.server.library.library import Library
from skydrip.server.settings import Settings
from tests.support.agency import Agency
from tests.support.grid_files import gdal_bytes
from tests.support.loops import drifting
from tests.support.picture_files import assert_identical
from tests.support.servers import LiveServer, wait_until

FRAMES = drifting(6, 24, 32)
EVE = datetime(2024, 12, 31, 23, 30, tzinfo=UTC)  # Day 366, half an hour before the next year.


def at(minutes):
    return EVE + timedelta(minutes=minutes)


def picture(number, kind="png"):
    Image.fromarray(FRAMES[number]).save(file := io.BytesIO(), kind)
    return file.getvalue()


@pytest.fixture
def library(tmp_path):
    library = Library(Settings(data=tmp_path / "data", max_upload_bytes=100_000))
    yield library
    library.close()


@pytest.fixture
def agency():
    with Agency() as agency:
        yield agency


@pytest.fixture
def dish(tmp_path):
    (tmp_path / "dish").mkdir()
    return tmp_path / "dish"


def follow(library, **keys):
    return Follower(Feed(name="sky", **keys), library, threading.Event())


def minutes(library):
    """The times of the frames that are served."""
    if not library.entries():
        return []
    series = library.series("sky")
    kept = (series.open(n) for n, group in enumerate(series.gops) if group.first >= series.start)
    return [(group.header.meaning.time - EVE) / timedelta(minutes=1) for group in kept]


def settle(follower, minute):
    follower.check(at(minute))
    follower.check(at(minute + 0.5))


def scan(dish, minute):
    return dish / f"GOES19_FD_CH13_{at(minute):%Y%m%dT%H%M%S}Z.png"


def test_a_file_that_is_being_written_is_waited_for_and_keeps_its_turn(library, dish):
    follower = follow(library, folder=str(dish))
    scan(dish, 10).write_bytes(picture(1))
    (dish / "next.png.part").write_bytes(b"x")
    for step in (1, 2, 3):
        scan(dish, 0).write_bytes(picture(0)[: 100 * step])
        follower.check(at(20 + step))
    assert minutes(library) == []
    scan(dish, 0).write_bytes(picture(0))
    settle(follower, 24)
    assert (minutes(library), follower.status.state, follower.status.refused) == ([0, 10], "ok", 0)


def test_a_file_that_stalls_half_written_is_reported_once_and_taken_when_whole(library, dish):
    follower = follow(library, folder=str(dish))
    scan(dish, 0).write_bytes(picture(0)[:300])
    settle(follower, 1)
    settle(follower, 2)
    assert (minutes(library), follower.status.state, follower.status.refused) == ([], "failing", 1)
    assert follower.status.error.startswith(f"{scan(dish, 0).name}: ")
    scan(dish, 0).write_bytes(picture(0))
    settle(follower, 3)
    assert (minutes(library), follower.status.state, follower.status.error) == ([0], "ok", None)


def test_bad_files_hold_up_nothing_and_a_restart_reads_nothing_again(library, dish):
    for minute, data in ((0, picture(0)), (1, b"<html>"), (2, bytes(200_000)), (3, picture(1))):
        scan(dish, minute).write_bytes(data)
    settle(first := follow(library, folder=str(dish)), 5)
    scan(dish, 6).write_bytes(picture(2))
    settle(second := follow(library, folder=str(dish)), 7)
    assert (first.status.refused, second.status.refused, second.status.added) == (2, 0, 1)
    assert minutes(library) == [0, 3, 6]


def test_one_file_that_is_overwritten_makes_a_series_that_is_trimmed(library, dish):
    follower = follow(library, folder=str(dish), keep=2)
    for number in range(3):
        (dish / "fax.gif").write_bytes(picture(number, "gif"))
        os.utime(dish / "fax.gif", (0, at(10 * number).timestamp()))
        settle(follower, 10 * number + 1)
    assert minutes(library) == [10, 20]


def test_files_that_share_a_date_go_by_name_but_two_scans_of_one_time_are_reported(library, dish):
    for number in range(3):
        (dish / f"{number}.png").write_bytes(picture(number))
        os.utime(dish / f"{number}.png", (0, EVE.timestamp()))
    scan(dish, 5).write_bytes(picture(3))
    (dish / scan(dish, 5).name.replace("CH13", "CH14")).write_bytes(picture(4))
    settle(follower := follow(library, folder=str(dish)), 9)
    assert [round(minute * 60_000) for minute in minutes(library)] == [0, 1, 2, 300_000]
    assert follower.status.error.endswith("already; narrow the pattern, or set replace = true")


def test_a_feed_that_replaces_takes_a_whole_animation(library, agency):
    follower = follow(library, url=f"{agency.url}/loop.gif", replace=True)
    for count in (3, 2):
        first, *rest = map(Image.fromarray, FRAMES[:count])
        first.save(file := io.BytesIO(), "gif", save_all=True, append_images=rest, duration=200)
        agency.put("/loop.gif", file.getvalue(), at(-count))
        follower.check(at(0))
        assert (library.entry("sky").frames, follower.status.state) == (count, "ok")


def test_old_frames_go_even_while_the_source_is_silent_or_away(library, dish):
    for number, minute in enumerate((-500, 0, 10, 20)):
        scan(dish, minute).write_bytes(picture(number))
    settle(follower := follow(library, folder=str(dish), keep="1h", expect="1h"), 21)
    assert (minutes(library), follower.status.added) == ([0, 10, 20], 3)
    follower.check(at(65))
    assert minutes(library) == [10, 20]
    follower.check(datetime.now(UTC) + timedelta(hours=2))
    assert (minutes(library), follower.status.state) == ([20], "stale")
    shutil.rmtree(dish)
    follower.check(at(66))
    assert "the folder cannot be read" in follower.status.error


def test_packed_files_are_unpacked_within_the_limit_and_notes_are_shown(library, dish, caplog):
    def describe(dataset):
        dataset.update_tags(time_coverage_start="teatime")

    field = gdal_bytes(FRAMES[1].astype("float32"), describe=describe)
    scan(dish, 0).with_suffix(".png.gz").write_bytes(gzip.compress(picture(0)))
    scan(dish, 0).with_suffix(".txt.gz").write_bytes(gzip.compress(b"Received"))
    scan(dish, 1).with_suffix(".png.gz").write_bytes(gzip.compress(picture(0) + bytes(200_000)))
    scan(dish, 2).with_suffix(".tif.bz2").write_bytes(bz2.compress(field))
    settle(follower := follow(library, folder=str(dish)), 5)
    assert (minutes(library), follower.status.refused) == ([0, 2], 1)
    assert "100,000 bytes" in follower.status.last_refusal
    (note,) = (note for note in follower.status.notes if "'teatime' is not understood" in note)
    assert (note in caplog.text, "--start" in note) == (True, False)


def test_a_file_on_which_a_reader_fails_is_tried_again_after_a_restart(library, dish, monkeypatch):
    def fail(*_, **__):
        raise ReaderError("the reader failed; report it")

    scan(dish, 0).write_bytes(picture(0))
    with monkeypatch.context() as patch:
        patch.setattr(library, "add_files", fail)
        settle(follower := follow(library, folder=str(dish)), 1)
        settle(follower, 2)
    assert (follower.status.state, follower.status.refused) == ("failing", 1)
    settle(follow(library, folder=str(dish)), 3)
    assert minutes(library) == [0]


def test_an_agency_file_keeps_its_own_time(library, dish, shared_data):
    library.settings = library.settings.model_copy(update={"max_upload_bytes": 1 << 20})
    shutil.copy(next((shared_data / "sources").glob("*RadM1-M3C13*")), dish / "newest.nc")
    settle(follower := follow(library, folder=str(dish)), 0)
    assert f"{follower.status.newest:%F %R}" == "2018-10-09 20:19"


@pytest.mark.parametrize(
    "name",
    [
        "OR_ABI-L2-CMIPF-M6C13_G19_s20243662330004_e20243662339512_c20243662339590.nc",
        "2020-01-01_00-00/GOES19_FD_CH13_20241231T233000Z.jpg",
        "2024-12-31_23-30-00/G19_13.png",
        "202412312330_radar.pgm",
    ],
)
def test_a_time_is_read_from_the_names_that_receivers_give(name):
    assert time_in(name).time == EVE


def test_an_overwritten_url_is_downloaded_only_when_it_has_changed(library, agency):
    url = f"{agency.url}/chart.png"
    agency.put("/chart.png", picture(0), at(0))
    settle(follow(library, url=url), 5)
    settle(follower := follow(library, url=url), 6)
    assert [status for *_, status in agency.requests] == [200, 304, 304, 304]
    assert agency.requests[-1][1]["if-modified-since"] == "Tue, 31 Dec 2024 23:30:00 GMT"
    # The same picture touched, a new one, a mirror that lags, and a change within the second.
    for number, minute in ((0, 7), (1, 10), (0, 7), (2, 10)):
        agency.put("/chart.png", picture(number), at(minute))
        follower.check(at(20))
    assert (minutes(library), follower.status.state) == ([0, 10, 10 + 1 / 60], "ok")


def test_a_url_without_validators_adds_each_picture_once(library, agency):
    agency.validates, follower = False, follow(library, url=f"{agency.url}/chart.png")
    for minute, number in enumerate((0, 0, 1, 1)):
        agency.put("/chart.png", picture(number))
        follower.check(at(minute))
    assert minutes(library) == [0, 2]
    library.remove("sky")
    follower.check(at(9))
    assert minutes(library) == [9]


def test_failures_back_off_show_their_cause_and_pass(library, agency):
    agency.put("/chart.png", whole := picture(0), at(0))
    follower, waits = follow(library, url=f"{agency.url}/chart.png?key=secret"), []
    for trouble, words in (
        ((503, {}, b""), "status 503"),
        ((200, {}, b"<html>Down for maintenance</html>"), "sky: "),
        ((200, {"etag": '"half"'}, whole[:300]), "sky: "),
        ((200, {"content-length": len(whole)}, whole[:300]), "127.0.0.1 failed"),
        ((200, {"content-length": 10**12}, b""), "over 100,000 bytes"),
        ((302, {"location": agency.url.replace("127.0.0.1", "localhost")}, b""), "final address"),
        ((404, {}, b""), "check the address"),
        ((500, {}, b""), "status 500"),
        ((429, {"retry-after": 7200}, b""), "status 429"),
    ):
        agency.troubles.append(trouble)
        waits.append(follower.check(at(1)))
        assert words in follower.status.error
        assert "secret" not in follower.status.model_dump_json()
    for wait, least in zip(waits, (30, 60, 120, 240, 480, 960, 1800, 1800, 7200), strict=True):
        assert least <= wait <= 1.1 * least
    agency.troubles.append((301, {"location": "/chart.png"}, b""))
    assert follower.check(at(2)) == 600
    assert (minutes(library), follower.status.failures, follower.status.error) == ([0], 0, None)


def publish(agency, number, minute, made=1):
    for band in ("07", "13", "14"):
        name = f"OR_ABI-L2-CMIPF-M6C{band}_G19_s{at(minute):%Y%j%H%M%S}4_c{made}.png"
        agency.put(f"/goes/ABI/{at(minute):%Y/%j/%H}/{name}", picture(number))


def test_a_bucket_is_followed_across_pages_and_the_year_s_end_without_keys(
    library, agency, monkeypatch, tmp_path
):
    keys = {"s3": "s3://goes/ABI/", "endpoint": agency.url, "pattern": "*C13_*"}
    for number, minute in enumerate((-90, 0, 10, 20, 30)):
        publish(agency, number, minute)
    publish(agency, 3, 20, made=2)
    (tmp_path / "netrc").write_text("default login me password secret")
    with Agency() as decoy:
        monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
        for variable in ("AWS_ENDPOINT_URL", "AWS_METADATA_ENDPOINT", "HTTP_PROXY"):
            monkeypatch.setenv(variable, decoy.url)
        follow(library, **keys).check(at(45))
        publish(agency, 5, 40)
        FeedStates(library.database, library.folder).keep_only([])  # Its record is lost.
        settle(follow(library, **keys), 55)
    assert minutes(library) == [0, 10, 20, 30, 40]
    assert len(agency.downloads) == 5
    assert not decoy.requests
    assert not any(headers["authorization"] for _, headers, _ in agency.requests)


def test_a_pattern_that_takes_several_bands_is_refused(library, agency):
    publish(agency, 0, 0)
    (follower := follow(library, s3="s3://goes/ABI", endpoint=agency.url)).check(at(5))
    assert "matches both OR_ABI-L2-CMIPF-M6C07_G19 and" in follower.status.error
    agency.troubles.append((200, {}, b"<html>Sign in</html>"))
    follower.check(at(6))
    assert "not a bucket's listing" in follower.status.error
    assert not agency.downloads


def test_a_server_follows_its_feeds_and_a_second_tells_the_same_states(tmp_path, agency):
    agency.put("/chart.png", picture(0), at(0))
    (file := tmp_path / "feeds.toml").write_text(
        f'[[feed]]\nname = "sky"\nurl = "{agency.url}/chart.png"\nevery = "0.1s"\nkeep = 9\n'
        '[[feed]]\nname = "dish"\nfolder = "unplugged"\n'
    )

    def feeds(server):
        return server.request("GET", "/feeds").json()["feeds"]

    with LiveServer(tmp_path / "data", feeds=file) as server:
        wait_until(lambda: feeds(server)[0]["added"] == 1)
        agency.put("/chart.png", picture(1), at(10))
        wait_until(lambda: feeds(server)[0].get("newest") == "2024-12-31T23:40:00Z")
        wait_until(lambda: [feed["state"] for feed in feeds(server)] == ["stale", "failing"])
        latest = client.get(f"{server.url}/images/sky/latest", cache=tmp_path / "cache")
        assert_identical(latest.raster.samples, FRAMES[1])
        assert server.request("GET", "/images/sky/latest").json()["frame"] == 2
        with LiveServer(tmp_path / "data", feeds=file) as second:
            wait_until(lambda: feeds(second)[0].get("added") == 2)
            assert [feed["state"] for feed in feeds(second)] == ["stale", "failing"]
            metrics = second.request("GET", "/metrics").text
            assert 'skydrip_feed_state{feed="sky",state="stale"} 1.0' in metrics
            assert 'skydrip_feed_newest_timestamp_seconds{feed="sky"} 1.7356884e+09' in metrics
    assert len(agency.downloads) == 2
