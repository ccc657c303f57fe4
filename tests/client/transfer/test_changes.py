"""A series that is rebuilt, replaced or trimmed while a client holds or fetches it."""

import numpy as np
import pytest

from skydrip.client import Session, State, View, get
from skydrip.codec import InputError
from tests.client.transfer.test_loops import LAST, appended, fetch, first, transports
from tests.support.links import FAST, Virtual, finish, stream_until
from tests.support.loops import drifting, samples_of, scans
from tests.support.picture_files import assert_identical

OLD, NEW = drifting(6, 48, 64), drifting(6, 48, 64, seed=1)
REBUILT = np.concatenate([OLD[:1], NEW[1:]])


@pytest.fixture(scope="module")
def old():
    return appended(OLD)


@pytest.fixture(scope="module")
def rebuilt(old):
    """As a released server has it: under the same lineage."""
    series = appended(REBUILT)
    assert series.lineage == old.lineage
    return series


def offline(network, cache):
    return samples_of(fetch(network, cache, View(), max_bytes=0)[1].clip())


@pytest.mark.parametrize("count", [2, 4], ids=["shorter", "as long"])
def test_withdrawn_frames_are_gone_though_the_server_kept_the_lineage(
    tmp_path, old, rebuilt, count
):
    network, notices = Virtual(first(old, 4), FAST), []
    fetch(network, tmp_path, View())
    network.series = first(rebuilt, count)
    fetch(network, tmp_path, LAST, notify=notices.append)
    assert ["different picture" in notice for notice in notices] == [True]
    network.series = first(rebuilt, 5)
    fetch(network, tmp_path, LAST)
    assert_identical(offline(network, tmp_path), REBUILT[[count - 1, 4]])
    assert_identical(samples_of(fetch(network, tmp_path, View())[1].clip()), REBUILT[:5])


@pytest.mark.parametrize("withdraw", ["delete", "replace"])
def test_a_rebuilt_series_never_grows_under_its_old_lineage(tmp_path, server, withdraw):
    """The client sees no frame that differs, so only the server can tell."""

    def build(frames):
        for number, frame in enumerate(frames):
            server.library.add(withdraw, scans(frame[None], [5 * number]), append=number > 0)
        return server.library.entry(withdraw).lineage

    url, lineage = f"{server.url}/images/{withdraw}", build(OLD[:3])
    get(url, cache=tmp_path)
    if withdraw == "delete":
        server.library.remove(withdraw)
    assert build(REBUILT[:4]) != lineage
    get(f"{url}/latest", cache=tmp_path)
    with Session(url, cache=tmp_path, max_bytes=0) as session:
        assert_identical(samples_of(session.clip()), REBUILT[3:4])
    assert_identical(samples_of(get(url, cache=tmp_path).clip), REBUILT[:4])


def change_in_mid_fetch(network, session, series, reached=2):
    stream_until(session, lambda progress: progress.image_bytes and session.clip().count > reached)
    network.series = series
    network.link.cut(1)
    return finish(session)


@transports
@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_loop_replaced_by_a_shorter_one_in_mid_fetch_is_fetched_anew(
    tmp_path, old, count, upgrades
):
    network, notices = Virtual(old, upgrades=upgrades), []
    with network.session(tmp_path, notify=notices.append) as session:
        assert change_in_mid_fetch(network, session, appended(NEW[:count])).state == State.DONE
        assert_identical(samples_of(session.clip()), NEW[:count])
        assert session.max_error == 0
    assert ["different picture" in notice for notice in notices] == [True]


@transports
@pytest.mark.parametrize("start", [1, 3, 5], ids=["behind", "under way", "all that was wanted"])
def test_a_loop_trimmed_in_mid_fetch_says_so_and_ends_with_what_is_left(
    tmp_path, old, start, upgrades
):
    network, notices = Virtual(first(old, 4), upgrades=upgrades), []
    with network.session(tmp_path, notify=notices.append) as session:
        assert change_in_mid_fetch(network, session, old._replace(start=start)).state == State.DONE
        assert_identical(samples_of(session.clip()), OLD[start:])
        assert session.max_error == 0
    assert ["dropped old frames" in notice for notice in notices] == [True]


def test_frames_that_the_new_loop_lacks_are_still_refused(tmp_path, old):
    network = Virtual(old)
    with network.session(tmp_path) as session:
        session.look(View(frames=(2, None, 1)))
        with pytest.raises(InputError, match="frames 1 to 2"):
            change_in_mid_fetch(network, session, appended(NEW[:2]))
