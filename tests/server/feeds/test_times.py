"""Feeds judge by their products' own times: what is misdated, and when they are stale."""

import hashlib
import json
import os
from contextlib import closing
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from skydrip.codec import Meaning, Raster
from skydrip.imaging.formats.write.raster import write_raster
from skydrip.server.feeds.config import Feed
from skydrip.server.feeds.state import FeedStates
from skydrip.server.feeds.times import time_in
from skydrip.server.library import backup
from skydrip.server.library.library import Library
from skydrip.server.library.misdated import Dating

from .test_feeds import (  # noqa: F401 (Some are fixtures.)
    FRAMES,
    agency,
    at,
    dish,
    follow,
    library,
    minutes,
    picture,
    publish,
    scan,
    settle,
)

# ruff: noqa: F811

HOUR, DAY, YEAR = 60, 1440, 365 * 1440


def write(path, data, minute):
    path.write_bytes(data)
    os.utime(path, (0, at(minute).timestamp()))


def write_dated(dish, number, minute, written):
    """A file that states its own time."""
    write_raster(Raster(FRAMES[number], Meaning(time=at(minute))), path := dish / f"{number}.tif")
    os.utime(path, (0, at(written).timestamp()))


def append(library, number, minute):
    library.add("sky", Raster(FRAMES[number], Meaning(time=at(minute))), append=True)


@pytest.mark.parametrize(("place", "ahead"), [(0, YEAR), (1, YEAR), (2, YEAR), (2, 3 * DAY)])
def test_a_scan_that_is_dated_ahead_is_refused_and_reported(library, dish, place, ahead):
    for number in range(4):
        write_dated(dish, number, 10 * number + ahead * (number == place), 10 * number)
    settle(follower := follow(library, folder=str(dish)), 40)
    assert minutes(library) == [10 * number for number in range(4) if number != place]
    assert (follower.status.state, follower.status.refused) == ("ok", 1)
    assert follower.status.last_refusal.startswith(f"{place}.tif: it is dated 2025-")


@pytest.mark.parametrize("name", ["20251231T2330Z.png", "undated.png"])
@pytest.mark.parametrize("replace", [False, True])
def test_a_file_whose_name_or_date_is_a_year_ahead_is_refused(library, dish, name, replace):
    write(dish / name, picture(0), YEAR * (name == "undated.png"))
    write(scan(dish, 0), picture(1), 1)
    settle(follower := follow(library, folder=str(dish), replace=replace), 5)
    assert (minutes(library), follower.status.state) == ([0], "failing")
    assert "365 days ahead" in follower.status.error
    write(scan(dish, 10), picture(2), 11)
    settle(follower, 12)
    assert (minutes(library)[-1], follower.status.state) == (10, "ok")


def test_a_first_scan_that_is_days_ahead_gives_way_to_the_next(library, dish):
    write_dated(dish, 0, 3 * DAY, 0)
    write_dated(dish, 1, 10, 10)
    settle(follower := follow(library, folder=str(dish)), 11)
    assert minutes(library) == [10]
    assert "3 days ahead, was withdrawn" in follower.status.notes[0]


def test_forecasts_are_not_taken_for_misdated_scans(library, dish):
    for number, hour in enumerate((-4, 2, 8, 44, 236)):
        write_dated(dish, number, hour * HOUR, number)
    settle(follower := follow(library, folder=str(dish)), 9)
    assert (len(minutes(library)), follower.status.state) == (5, "ok")


def test_a_run_that_overlaps_the_one_before_is_not_ok_though_its_last_step_is_stored(library, dish):
    for number, hour in enumerate((48, 72, 54, 78)):
        write_dated(dish, number, hour * HOUR, number)
    settle(follower := follow(library, folder=str(dish)), 9)
    assert minutes(library) == [48 * HOUR, 72 * HOUR, 78 * HOUR]
    assert follower.status.state == "failing"
    assert "set replace = true" in follower.status.error


def test_a_series_that_version_1_shut_gets_the_scans_that_it_discarded(library, dish, monkeypatch):
    monkeypatch.setattr(Dating, "check", lambda *_: None)
    append(library, 0, 0)
    append(library, 1, YEAR)
    library.trim("sky", keep=1)
    for number, minute in enumerate((0, YEAR, 20, 30)):
        write_dated(dish, number, minute, 10 * number)
    leave_record_of_version_1(library, dish)
    (follower := follow(library, folder=str(dish))).check(at(40))
    assert (follower.status.state, "365 days ahead" in follower.status.error) == ("failing", True)
    follower.check(at(41))
    assert (minutes(library), follower.status.state) == ([0, 20, 30], "ok")


def leave_record_of_version_1(library, dish):
    settings = (
        f'{{"name":"sky","folder":"{dish}","url":null,"s3":null,"endpoint":null,"pattern":"*",'
        '"replace":false,"variable":null,"crs":null,"world":null,"nodata":null,"method":"auto"}'
    )
    record = {
        "version": 1,
        "settings": hashlib.sha256(settings.encode()).hexdigest()[:16],
        "since": "2024-12-31T23:30:00Z",
        "stored": True,
        "done": {p.name: f"{p.stat().st_size}:{p.stat().st_mtime_ns}" for p in dish.iterdir()},
    }
    (folder := library.folder / "feeds").mkdir()
    (folder / f"sky-{hashlib.sha256(b'sky').hexdigest()[:8]}.json").write_text(json.dumps(record))


def test_what_a_feed_has_taken_survives_an_upgrade_a_backup_and_a_restore(library, dish, tmp_path):
    append(library, 0, 0)
    write(dish / "junk.png", b"<html>", 0)
    leave_record_of_version_1(library, dish)
    write(scan(dish, 5), picture(1), 5)
    write(dish / os.fsdecode(b"\xff.png"), b"<html>", 6)
    settle(follower := follow(library, folder=str(dish)), 9)
    assert (follower.status.added, follower.status.refused) == (1, 1)
    assert not (library.folder / "feeds").exists()
    backup.back_up(library, tmp_path / "saved")
    with closing(Library(tmp_path / "restored")) as restored:
        backup.restore(tmp_path / "saved", restored)
        assert FeedStates(restored.database, tmp_path).statuses() == {"sky": follower.status}
        settle(again := follow(restored, folder=str(dish)), 10)
    assert (again.status.refused, again.status.error) == (0, follower.status.error)


@pytest.mark.parametrize("copied", [False, True], ids=["as they come", "copied in together"])
@pytest.mark.parametrize("zone", ["+03:00", "UTC+3", "Europe/Istanbul"])
def test_names_in_a_zone_ahead_of_utc_fail_until_the_zone_is_set(library, dish, zone, copied):
    for hour in range(6):
        name = f"{at((hour + 3) * HOUR):%Y-%m-%d_%H-%M}.png"
        write(dish / name, picture(hour), (5 if copied else hour) * HOUR)
    settle(follower := follow(library, folder=str(dish)), 5 * HOUR + 1)
    assert (minutes(library), follower.status.state) == ([], "failing")
    assert "if names are in local time, set the key zone" in follower.status.error
    settle(follower := follow(library, folder=str(dish), zone=zone), 5 * HOUR + 2)
    assert (minutes(library), follower.status.state) == ([*range(0, 6 * HOUR, HOUR)], "ok")


def test_the_hour_that_comes_twice_is_told_apart_by_the_file_s_date():
    zone = Feed(name="sky", folder=".", zone="Europe/Oslo").timezone
    for hour in (0, 1):
        time = datetime(2024, 10, 27, hour, 30, tzinfo=UTC)
        assert time_in("2024-10-27_02-30.png", zone, time + timedelta(minutes=5)).time == time


def test_a_source_that_has_nothing_is_stale_and_says_so_once(library, agency, dish, caplog):
    for keys in ({"s3": "s3://goes/ABl", "endpoint": agency.url}, {"folder": str(dish)}):
        caplog.clear()
        settle(follower := follow(library, **keys), 0)
        assert (follower.status.state, "pattern" in follower.status.error) == ("stale", True)
        assert caplog.messages == [f"feed sky is stale: {follower.status.error}"]


def test_a_scan_that_is_a_day_old_is_stale_though_it_has_just_come(library, dish, caplog):
    write_dated(dish, 0, -DAY, 0)
    settle(follower := follow(library, folder=str(dish)), 0)
    assert (follower.status.state, "24 h old" in follower.status.error) == ("stale", True)
    write_dated(dish, 1, 0, 1)
    settle(follower, 2)
    assert (follower.status.state, caplog.messages[-1]) == ("ok", "feed sky is fresh again")


@pytest.mark.parametrize(
    ("step", "late", "keys", "fresh", "stale"),
    [
        (10, 5, {}, 2 * HOUR - 1, 2 * HOUR + 1),
        (12 * HOUR, 7 * HOUR, {}, 19 * HOUR, 21 * HOUR),
        (DAY, 7 * HOUR, {"expect": "36h"}, 35 * HOUR, 37 * HOUR),
    ],
    ids=["scans", "a chart twice a day", "a daily chart with expect"],
)
def test_a_feed_is_fresh_between_its_products_and_stale_when_they_stop(
    library, agency, step, late, keys, fresh, stale
):
    follower = follow(library, url=f"{agency.url}/chart.png", keep=1, **keys)
    for number in range(6):
        agency.put("/chart.png", picture(number), at((number - 5) * step))
        for minute in (late, late + step - 1):
            follower.check(at((number - 5) * step + minute))
            assert follower.status.state == "ok"
    assert [follower.status.at(at(m)).state for m in (fresh, stale)] == ["ok", "stale"]


def test_a_forecast_is_stale_once_no_other_comes(library, agency):
    now = datetime.now(UTC)
    library.add("sky", Raster(FRAMES[0], Meaning(time=now + timedelta(days=9))))
    agency.troubles += [(304, {}, b"")] * 2
    follower = follow(library, url=f"{agency.url}/run.grb", replace=True)
    for hours, state in ((13, "ok"), (24, "stale")):
        follower.check(now + timedelta(hours=hours))
        assert follower.status.state == state


def test_retry_after_may_be_a_date_by_either_clock(library, agency):
    follower = follow(library, url=f"{agency.url}/chart.png")
    for now, own in ((at(0), True), (datetime.now(UTC), False)):
        later = {"retry-after": format_datetime(now + timedelta(hours=2), True)}
        agency.troubles.append(
            (503, later | ({"date": format_datetime(now, True)} if own else {}), b"")
        )
        assert 7100 < follower.check(at(0)) <= 7200
    for text in ("Fri, 31 Dec 1999 23:59:59 GMT", "soon"):
        agency.troubles.append((503, {"retry-after": text}, b""))
        assert 100 < follower.check(at(0)) < 300
