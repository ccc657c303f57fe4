"""What is held from one run to the next, and what may happen to it on disk."""

import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from skydrip.client import Session, View, get
from skydrip.client.cache import journal, records
from skydrip.client.cache.name_index import Contents
from skydrip.codec import InputError, SkydripError, VersionError
from tests.support.links import FAST, Virtual, carried, clouds, finish, relayed, stream_until
from tests.support.picture_files import assert_identical
from tests.support.proxies import Proxy, closed_port, listening
from tests.support.servers import wait_until

SMALL = clouds(8, 10)
VIEWS = [View(), View((20, 30, 50, 40)), View(size=(64, 64)), View(max_error=2), View(sharp=True)]


def fetch_small(cache, view=None):
    """The image bytes that it took, and the notices."""
    notices = []
    with Virtual(SMALL, FAST).session(cache, notify=notices.append) as session:
        spent = finish(session, view).image_bytes
        if not view:
            assert_identical(session.picture().samples, SMALL)
    return spent, notices


def mishaps(data):
    for place, byte in enumerate(data):
        yield "cut", place, data[:place]
        yield "flip", place, data[:place] + bytes([byte ^ 1 << place % 8]) + data[place + 1 :]


@pytest.mark.parametrize("view", VIEWS, ids=["whole", "region", "size", "error", "sharp"])
def test_held_view_costs_no_image_bytes_even_through_another_port(tmp_path, server, url, view):
    first = get(url, view, cache=tmp_path)
    with relayed(server.port) as (relay, elsewhere):
        again = get(elsewhere, view, cache=tmp_path)
        assert carried(relay) <= 700
    assert (again.progress.image_bytes, again.checked) == (0, True)
    assert_identical(again.raster.samples, first.raster.samples)


def test_held_view_costs_no_image_bytes_over_plain_http(tmp_path, server, url):
    get(url, cache=tmp_path)
    with listening(Proxy(server.port).serve) as port, relayed(port) as (relay, elsewhere):
        assert get(elsewhere, cache=tmp_path).progress.image_bytes == 0
        assert carried(relay) <= 700


def test_picture_held_under_another_name_costs_one_first_window_once(tmp_path, server, url, sky):
    get(url, cache=tmp_path)
    alias = server.upload("alias", sky)
    first, second = (get(alias, cache=tmp_path) for _ in range(2))
    assert first.exact
    assert first.progress.bytes <= 1100
    assert (second.progress.image_bytes, second.exact) == (0, True)


def test_picture_replaced_while_away_is_fetched_anew_and_the_old_one_kept(tmp_path, server, sky):
    url, other = server.upload("latest", sky), clouds(160, 200, seed=1)
    get(url, cache=tmp_path)
    server.upload("latest", other)
    assert not get(url, cache=tmp_path, max_bytes=2000).exact
    assert_identical(get(url, cache=tmp_path).raster.samples, other)
    server.upload("latest", sky)
    back = get(url, cache=tmp_path)
    assert_identical(back.raster.samples, sky)
    assert back.progress.image_bytes < 700


@pytest.mark.parametrize("upgrade", ["allow", "forbid"])
def test_picture_replaced_in_mid_stream_is_wholly_old_or_wholly_new(tmp_path, server, upgrade):
    old, new = (clouds(300, 300, seed + len(upgrade)) for seed in (10, 20))
    server.upload("changing", old)
    with (
        listening(Proxy(server.port, upgrade).serve) as port,
        Session(f"http://127.0.0.1:{port}/images/changing", cache=tmp_path) as session,
    ):
        stream_until(session, lambda progress: progress.image_bytes)
        server.upload("changing", new)
        finish(session)
        assert session.max_error == 0
        assert session.picture().samples.tobytes() in (old.tobytes(), new.tobytes())


def test_unchecked_picture_is_shown_only_for_the_address_that_it_came_from(tmp_path, url, sky):
    get(url, cache=tmp_path)
    offline = get(url, cache=tmp_path, max_bytes=0)
    assert not offline.checked
    assert_identical(offline.raster.samples, sky)
    with closed_port() as port, pytest.raises(InputError, match="nothing of the picture"):
        get(f"http://127.0.0.1:{port}/images/sky", cache=tmp_path, max_bytes=0)


def test_journal_cut_or_flipped_at_any_byte_keeps_what_came_before(tmp_path):
    part, _ = fetch_small(tmp_path, View((0, 0, 4, 4)))
    (path,) = tmp_path.glob("*.journal")
    boundary = path.stat().st_size
    rest, _ = fetch_small(tmp_path)
    for kind, place, data in mishaps(path.read_bytes()):
        path.write_bytes(data)
        spent, notices = fetch_small(tmp_path)
        assert spent <= rest + part * (place < boundary) + 12
        assert ["damaged" in notice for notice in notices] == [True] * (kind == "flip")
        if place % 16 == 0:
            assert fetch_small(tmp_path) == (0, [])


def test_snapshot_spares_the_decoding_and_any_damage_to_it_costs_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "_WORTH_A_SNAPSHOT", 0)
    fetch_small(tmp_path)
    monkeypatch.undo()
    (path,) = tmp_path.glob("*.snapshot")
    with monkeypatch.context() as patch:
        patch.setattr(journal, "Decoder", None)
        assert fetch_small(tmp_path) == (0, [])
    for _, place, data in mishaps(path.read_bytes()):
        if place < 20 or place % 29 == 0:
            path.write_bytes(data)
            assert fetch_small(tmp_path) == (0, [])


def test_snapshot_of_a_journal_that_has_since_changed_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "_WORTH_A_SNAPSHOT", 0)
    fetch_small(tmp_path)
    (path,) = tmp_path.glob("*.journal")
    path.write_bytes(path.read_bytes()[:-30])
    assert fetch_small(tmp_path)[0] > 0
    assert fetch_small(tmp_path) == (0, [])


def test_damaged_or_lost_name_notes_lose_no_picture(tmp_path):
    fetch_small(tmp_path)
    notes = list((tmp_path / "names").iterdir())
    entries = Contents.load(notes[0]).entries
    for _, _, data in mishaps(notes[0].read_bytes()):
        for note in notes:
            note.write_bytes(data)
        fetch_small(tmp_path)
        assert [Contents.load(note).entries for note in notes] == [entries] * 2
    shutil.rmtree(tmp_path / "names")
    with Virtual(SMALL).session(tmp_path) as session:
        stream_until(session, lambda _: session.checked)
        assert session.max_error == 0


def test_journal_of_a_newer_release_is_refused_and_left_alone(tmp_path):
    fetch_small(tmp_path)
    (path,) = tmp_path.glob("*.journal")
    head = records.peek(path, identity := bytes.fromhex(path.stem))
    path.write_bytes(head._replace(version=records.FOLDED_VERSION + 1).to_bytes(identity))
    before = path.read_bytes()
    with pytest.raises(VersionError, match="another release; upgrade"):
        fetch_small(tmp_path)
    assert path.read_bytes() == before


def test_unusable_folder_is_refused_before_any_airtime(tmp_path):
    (tmp_path / "file").touch()
    network = Virtual(SMALL)
    with pytest.raises(InputError, match=r"the cache .* cannot be used .*; .*another folder"):
        network.session(tmp_path / "file" / "cache")
    assert network.connections == 0


def test_disk_that_fills_ends_the_run_and_keeps_the_picture(tmp_path, sky, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with Virtual(sky).session(tmp_path) as session:
        stream_until(session, lambda progress: progress.image_bytes > 1000)
        monkeypatch.setattr(os, "fsync", full)
        with pytest.raises(InputError, match=r"No space left .*; free some space"):
            finish(session)
        assert session.picture().samples.shape == sky.shape


def test_second_user_of_a_picture_waits_and_then_fetches_nothing(tmp_path, url):
    notices = []

    def second():
        with Session(url, cache=tmp_path, notify=notices.append) as session:
            return finish(session).image_bytes

    with ThreadPoolExecutor() as pool, Session(url, cache=tmp_path) as first:
        finish(first)
        with pytest.raises(SkydripError, match=r"another Skydrip .*; let it finish"):
            get(url, cache=tmp_path, seconds=0.1)
        waiting = pool.submit(second)
        wait_until(lambda: notices)
    assert waiting.result() == 0
