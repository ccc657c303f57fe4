"""Several programs that use one cache: a follower, `get`, and mail."""

import pytest

from skydrip.client import Session, State, View, get
from tests.client.transfer.test_loops import LAST, appended, fetch, first, transports
from tests.support.links import FAST, Virtual, finish, stream_until
from tests.support.loops import drifting, samples_of, scans
from tests.support.picture_files import assert_identical
from tests.support.post import Boat

SCANS = drifting(4, 48, 64)


@pytest.fixture(scope="module")
def series():
    return appended(SCANS)


def idle(session, network):
    session.wait_for_change(1500)
    until = network.now() + 5
    assert stream_until(session, lambda _: network.now() > until).state == State.WAITING


@transports
def test_get_works_at_once_beside_an_idle_follower_and_nothing_is_lost(tmp_path, series, upgrades):
    network, notices = Virtual(first(series, 2), upgrades=upgrades), []
    options = {"patience": 0, "notify": notices.append}
    with network.session(tmp_path, max_bytes=1500, **options) as follower:
        followed = finish(follower, LAST).image_bytes
        idle(follower, network)
        rest = fetch(Virtual(network.series, FAST), tmp_path, View(), **options)[0].image_bytes
        whole = fetch(Virtual(network.series, FAST), tmp_path / "other", View())[0].image_bytes
        assert followed + rest < 1.15 * whole
        network.series = first(series, 3)
        assert finish(follower).image_bytes > followed
        idle(follower, network)
        _, later = fetch(Virtual(network.series), tmp_path, View(frames=(0, 2, 1)), max_bytes=0)
        assert_identical(samples_of(later.clip()), SCANS[:2])
    assert notices == []


def test_a_follower_goes_on_from_what_another_added_to_its_picture(tmp_path, series):
    network = Virtual(first(series, 1))
    with network.session(tmp_path) as follower:
        spent = finish(follower, View((0, 0, 9, 9))).image_bytes
        follower.wait_for_change()
        fetch(Virtual(network.series, FAST), tmp_path, View(), patience=0)
        assert finish(follower, View()).image_bytes == spent
        assert_identical(follower.picture().samples, SCANS[0])


def test_a_fetch_that_waits_for_its_link_leaves_the_picture_to_others(tmp_path, series):
    network = Virtual(first(series, 1))
    with network.session(tmp_path) as stalled:
        stream_until(stalled, lambda progress: progress.image_bytes)
        network.link.cut(60)
        until = network.now() + 30
        stream_until(stalled, lambda now: network.now() > until and now.state == State.RECONNECTING)
        next(stalled.stream())
        spent = stalled.progress.image_bytes
        fetch(Virtual(network.series, FAST), tmp_path, View(), patience=0)
        assert finish(stalled).image_bytes == spent
        assert stalled.max_error == 0


def test_a_connection_from_before_the_last_frame_does_not_hide_it(tmp_path, series):
    network, notices = Virtual(first(series, 2), FAST), []
    with network.session(tmp_path, notify=notices.append) as early:
        finish(early, View(frames=(0, 1, 1)))
        fetch(Virtual(first(series, 4), FAST), tmp_path, LAST)
        finish(early, View(frames=(1, 2, 1)))
    assert_identical(
        samples_of(fetch(network, tmp_path, View(), max_bytes=0)[1].clip()), SCANS[[0, 1, 3]]
    )
    assert notices == []


def test_ask_and_an_offline_get_wait_for_no_fetch(tmp_path, server, url, sky):
    notices = []
    with Session(url, cache=tmp_path) as busy:
        finish(busy)
        boat = Boat(server.library, tmp_path, url)
        assert len(boat.order(notify=notices.append)) < 100
        assert_identical(get(url, cache=tmp_path, max_bytes=0, seconds=0).raster.samples, sky)
    assert notices == []


@pytest.mark.parametrize("older", [0, 1], ids=["first", "after a fetch"])
def test_what_mail_brought_under_a_bare_name_is_shown_for_the_url(tmp_path, server, older):
    url = f"{server.url}/images/{(name := f'mailed{older}')}"
    if older:
        get(server.upload(name, SCANS[3]), cache=tmp_path)
    server.library.add(name, scans(SCANS[:2], [0, 5]))
    Boat(server.library, tmp_path, name).fetch()
    held = get(url, cache=tmp_path, max_bytes=0)
    assert_identical(samples_of(held.clip), SCANS[:2])
    assert (held.exact, held.checked) == (True, False)
    assert get(url, cache=tmp_path).progress.image_bytes == 0
