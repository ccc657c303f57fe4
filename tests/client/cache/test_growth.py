"""Neither the cache nor the work of opening it grows with use."""

import os
import random
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra import numpy as arrays

from skydrip.client import View, get
from skydrip.client.cache import eviction, journal, journal_pool, records, snapshot
from skydrip.codec import InputError
from skydrip.codec.syntax.varint import Reader
from tests.client.transfer.test_loops import LAST, appended, fetch, first
from tests.support.links import FAST, Virtual, clouds, finish
from tests.support.loops import drifting, film, samples_of, scans
from tests.support.picture_files import assert_identical
from tests.support.post import Boat
from tests.support.virtual import URL, series_of

SCANS = drifting(36, 32, 48)


@pytest.fixture(scope="module")
def series():
    return appended(SCANS)


@pytest.fixture
def cap(monkeypatch):
    return lambda size: monkeypatch.setenv(eviction.CAP_VARIABLE, str(size))


def size_of(cache):
    return sum(path.stat().st_size for path in cache.glob("*.*"))


def counted(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(name) or real(*given))
    return calls


@given(
    arrays.arrays(
        arrays.integer_dtypes(endianness="=") | arrays.unsigned_integer_dtypes(endianness="="),
        (3, 5),
    )
)
def test_any_integers_are_saved_as_they_are(values):
    packed = Reader(snapshot.pack(values), "the test")
    assert_identical(snapshot.unpack(packed, values.dtype.type, values.shape), values)


@pytest.fixture(scope="module")
def panned(tmp_path_factory, sky):
    """The cache as a kill leaves it, the picture then, and its image bytes."""
    folder, dice = tmp_path_factory.mktemp("panned"), random.Random(0)
    with Virtual(sky, FAST).session(folder / "live") as session:
        for pan in range(80):
            region = dice.randrange(170), dice.randrange(140), 24, 16
            spent = finish(session, View(region, sharp=pan % 4 > 0)).image_bytes
        session.look(View())
        return shutil.copytree(folder / "live", folder / "killed"), session.picture().samples, spent


def test_many_pans_and_a_kill_leave_a_small_cache_and_little_to_decode(
    tmp_path, sky, panned, monkeypatch
):
    killed, shown, spent = panned
    cache, answers = (
        shutil.copytree(killed, tmp_path / "c"),
        counted(monkeypatch, journal, "Decoder"),
    )
    assert size_of(cache) < 3 * spent
    network = Virtual(sky, FAST)
    assert_identical(fetch(network, cache, View(), max_bytes=0)[1].picture().samples, shown)
    assert len(answers) <= 6
    progress, session = fetch(network, cache, View())
    assert_identical(session.picture().samples, sky)
    assert spent + progress.image_bytes < 1.3 * fetch(network, tmp_path, View())[0].image_bytes


@pytest.mark.parametrize("share", [0.1, 0.5, 0.99])
@pytest.mark.parametrize("mishap", ["cut", "flip"])
def test_a_damaged_folded_journal_is_mended_by_fetching(tmp_path, sky, panned, share, mishap):
    (path,) = shutil.copytree(panned[0], tmp_path / "c").glob("*.journal")
    assert records.peek(path, bytes.fromhex(path.stem)).version == records.FOLDED_VERSION
    data = path.read_bytes()
    at = int(share * len(data))
    path.write_bytes(data[:at] + (bytes([data[at] ^ 1]) + data[at + 1 :]) * (mishap == "flip"))
    for budget in (None, 0):
        _, session = fetch(Virtual(sky, FAST), path.parent, View(), max_bytes=budget)
        assert_identical(session.picture().samples, sky)


def test_each_scan_takes_one_prediction_however_long_the_chain(tmp_path, series, monkeypatch):
    network, made = Virtual(series, FAST), counted(monkeypatch, journal_pool.Prediction, "of")
    for count in range(1, 13):
        network.series = first(series, count)
        assert_identical(fetch(network, tmp_path, LAST)[1].picture().samples, SCANS[count - 1])
        assert len(made) == count - 1
    (path,) = tmp_path.glob("*.prediction")
    path.write_bytes(path.read_bytes()[:-9])
    assert_identical(fetch(network, tmp_path, LAST, max_bytes=0)[1].picture().samples, SCANS[11])


def test_following_keeps_to_the_cap_and_every_kept_frame_opens(tmp_path, series, cap):
    cap(25_000)
    network, notices = Virtual(first(series, 1), FAST), []
    with network.session(tmp_path, notify=notices.append) as session:
        session.look(LAST)
        for count in range(1, len(SCANS) + 1):
            network.series = first(series, count)
            finish(session)
            session.wait_for_change()
            assert size_of(tmp_path) <= 25_000 or len(list(tmp_path.glob("*.journal"))) <= 16
    assert size_of(tmp_path) <= 25_000
    _, session = fetch(network, tmp_path, View(), max_bytes=0, notify=notices.append)
    kept = samples_of(session.clip())
    assert 4 <= len(kept) == session.clip().count == len(list(tmp_path.glob("*.journal"))) < 30
    assert len(list(tmp_path.glob("*.lock"))) <= len(kept) + 1
    assert_identical(kept, SCANS[-len(kept) :])
    assert notices == []
    assert_identical(samples_of(fetch(network, tmp_path, View())[1].clip()), SCANS)


def test_no_cap_drops_the_newest_edition_of_anything(tmp_path, series, cap):
    cap(0)
    video, editions = drifting(40, 32, 32), [clouds(30, 40, seed) for seed in range(3)]
    fetch(Virtual(series_of(film(video)), FAST), tmp_path, View(), url=f"{URL}-video")
    for count in range(1, 4):
        fetch(Virtual(first(series, count), FAST), tmp_path, LAST, url=f"{URL}-scans")
    before = len(list(tmp_path.glob("*.journal")))
    for edition in editions:
        fetch(Virtual(edition, FAST), tmp_path, View())
    assert len(list(tmp_path.glob("*.journal"))) == before + 1
    for name, truth in (("-video", video), ("-scans", SCANS[:3]), ("", editions[2][None])):
        _, session = fetch(Virtual(series), tmp_path, View(), url=URL + name, max_bytes=0)
        assert_identical(samples_of(session.clip()), truth)


def test_the_oldest_editions_go_first(tmp_path, cap):
    networks = [Virtual(clouds(30, 40, seed), FAST) for seed in range(6)]
    for number, network in enumerate(networks):
        fetch(network, tmp_path, View())
        if not number:
            cap(int(3.8 * size_of(tmp_path)))
    kept = {bytes.fromhex(path.stem) for path in tmp_path.glob("*.journal")}
    assert kept == {network.series.gops[0].identity for network in networks[3:]}


@pytest.mark.parametrize("days", [0, eviction.AWAITED_DAYS + 1], ids=["awaited", "given up"])
def test_what_an_awaited_answer_builds_on_is_kept(tmp_path, server, cap, days):
    cap(0)
    url = f"{server.url}/images/{(name := f'late{days}')}"
    server.library.add(name, scans(SCANS[:1], [0]))
    boat = Boat(server.library, tmp_path, url)
    boat.fetch(max_bytes=400)
    late = boat.order()
    for path in (tmp_path / "awaited").iterdir():
        os.utime(path, (time.time() - days * 86400,) * 2)
    get(server.upload(name, SCANS[9]), cache=tmp_path)
    assert ("cache lacks" in boat.receive(late).flaw) == bool(days)


def test_a_released_cache_loses_nothing_to_the_cap(tmp_path, cap):
    cap(0)
    released = Path(__file__).parents[2] / "releases" / "v1" / "cache"
    cache = shutil.copytree(released, tmp_path / "cache")
    shutil.rmtree(cache / "names")  # So that none is kept for being the newest.
    for seed in range(3):
        fetch(Virtual(clouds(30, 40, seed), FAST), cache, View())
    journals = list(released.glob("*.journal"))
    assert all((cache / path.name).read_bytes() == path.read_bytes() for path in journals)
    assert len(list(cache.glob("*.journal"))) == len(journals) + 1


@pytest.mark.parametrize("text", ["lots", "-1", "1e9", "5 GB"])
def test_a_cap_that_is_no_number_is_refused_before_any_airtime(tmp_path, cap, text):
    cap(text)
    with pytest.raises(
        InputError, match=r"SKYDRIP_CLIENT_CACHE_BYTES is .*; give a number of bytes"
    ):
        Virtual(np.zeros((4, 4), np.uint8)).session(tmp_path)
