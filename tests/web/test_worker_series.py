"""The worker with a series open: the order of its frames, its cap, and withdrawn frames."""

import pytest

from tests.support.loops import drifting, scans
from tests.support.servers import LiveServer
from tests.web.worker_driver import FULL_RANGE, Worker

STORM = drifting(8, 40, 56)
SKY = STORM[0]
SCREEN = {"size": [56, 40], "sharp": True}
SCENE = {"region": [0, 0, 56, 40], "shrinkage": 1, "contrast": FULL_RANGE}
# The first frame of each group and whether it is predicted, in the order in which they were met.
LISTED = """async ({ records }, settled, name) => (await settled(records.getAll()))
    .flatMap(([, , , listing]) => listing?.[0] === name ? [[listing[1], !!listing[6]]] : [])"""
AS_IF_UPGRADED = """async ({ sizes }, settled) => {
    for (const size of await settled(sizes.getAll())) {
        await settled(sizes.put([...size.slice(0, 3), 0], size[0]));
    }
}"""


@pytest.fixture
def context(browser):
    with browser.new_context() as profile:
        yield profile


def feed(server, name, numbers, frames=STORM):
    for number in numbers:
        server.library.add(name, scans([frames[number]], [10 * number]), append=number > 0)
    return f"{server.url}/images/{name}"


def opened(context, url):
    return Worker(context, url, parts=["loops"])


def play(worker, **playback):
    worker.call("play", {"playing": True, "speed": 1, "step": 1, **playback}, True)


def listed(worker, name):
    return [first for first, _ in worker.in_database(LISTED, name)]


def frames_shown(worker, newest):
    """Those that are drawn from what is held. The newest is drawn first, and again when idle."""
    since = len(worker.heard)
    worker.post("show", scene=SCENE)
    first = worker.wait_for("rendered", lambda rendered: rendered["frame"] == newest, since)
    after = next(at for at, each in enumerate(worker.heard) if each is first) + 1
    worker.wait_for("rendered", lambda rendered: rendered["frame"] == newest, after)
    return {each["frame"] for each in worker.heard[since:] if each["kind"] == "rendered"}


def test_scans_come_newest_first_and_the_one_looked_at_before_them(context, server):
    url = feed(server, "ordered", range(4))
    worker = opened(context, url)
    worker.fetch(**SCREEN)
    assert listed(worker, "ordered") == [3, 0, 1, 2]
    feed(server, "ordered", range(4, 8))
    later = opened(context, url)
    later.wait_for("playlist")
    play(later, playing=False, frame=5, to=3)
    later.fetch(**SCREEN)  # It learns that there are eight frames now.
    play(later, playing=False, frame=5)
    later.fetch(**SCREEN)
    assert listed(later, "ordered")[4:] == [5, 7, 6, 4]


def test_follow_keeps_half_of_the_budget_for_the_scans_to_come(context, server):
    unlike = [drifting(1, 40, 56, seed=seed)[0] for seed in range(17)]
    worker = opened(context, feed(server, "thrifty", range(16), unlike))
    worker.post("allow", bytes=1000)
    worker.want(**SCREEN)
    worker.wait_for("playlist")
    play(worker, follow=4000)
    worker.post("allow", bytes=4000)
    assert worker.status("done")["bytes"] < 2400
    assert 15 in listed(worker, "thrifty")
    assert len(listed(worker, "thrifty")) < 16
    worker.post("show", scene=SCENE)
    feed(server, "thrifty", [16], unlike)
    worker.wait_for("rendered", lambda rendered: rendered["frame"] == 16)


def test_the_cap_drops_the_oldest_scans_but_no_newest_nor_what_it_builds_on(context, server):
    nine = drifting(9, 40, 56)
    worker = opened(context, feed(server, "capped", range(7), nine))
    worker.fetch(**SCREEN)
    still = opened(context, f"{server.url}/images/sky").fetch(size=[20, 20], sharp=True)["held"]
    for number in (7, 8):
        worker = opened(context, feed(server, "capped", [number], nine))
        worker.fetch(**SCREEN)
    assert worker.in_database(LISTED, "capped")[-2:] == [[7, True], [8, True]]

    other = opened(context, server.upload("other", 255 - SKY))
    other.fetch(**SCREEN)
    stored = other.in_database(
        "async ({ sizes }, settled) => (await settled(sizes.getAll())).map((size) => size[2])"
    )
    other.post("cap", bytes=(sum(stored) - 100) * 16 / 15)
    other.held()
    assert listed(other, "capped") == [6, 4, 5, 7, 8]  # Scans 1 to 3 build on scan 0.
    other.post("cap", bytes=1)
    other.held()
    assert listed(other, "capped") == [6, 7, 8]
    assert {each["name"]: each["bytes"] for each in other.call("stored")}["sky"] == still

    later = opened(context, f"{server.url}/images/capped")
    assert frames_shown(later, 8) == {6, 7, 8}
    later.fetch(**SCREEN)
    assert later.all_of("failure") == []


def test_the_cap_spares_what_was_held_before_an_upgrade(context, server):
    worker = opened(context, feed(server, "inherited", range(3)))
    worker.fetch(**SCREEN)
    worker.in_database(AS_IF_UPGRADED)
    other = opened(context, server.upload("new", STORM[0]))
    other.post("cap", bytes=1)
    other.fetch(**SCREEN)
    assert listed(other, "inherited") == [2, 0, 1]


@pytest.mark.parametrize("length", [1, 3, 5], ids=["still", "shorter", "as long"])
def test_a_series_that_is_rebuilt_from_its_first_scan_loses_the_withdrawn_frames(
    context, tmp_path, length
):
    with LiveServer(tmp_path / "before") as server:
        url, port = feed(server, "rebuilt", range(5)), server.port
        opened(context, url).fetch(**SCREEN)
    # A server that starts with nothing cannot know that the lineage has been used.
    rebuilt = LiveServer(tmp_path / "after")
    rebuilt.port = port
    with rebuilt:
        feed(rebuilt, "rebuilt", range(length), [STORM[0], *(255 - STORM[1:])])
        worker = opened(context, url)
        worker.wait_for("playlist")
        play(worker, **{"from": 4})  # Only the newest is asked for.
        worker.want(**SCREEN)
        worker.wait_for("picture", lambda message: message["replaced"])
        worker.pause()
        met = {first for first in listed(worker, "rebuilt") if first >= 0}
        assert listed(worker, "rebuilt")[:5] == [-1] * 5
        worker.fetch(**SCREEN)
        assert met <= set(range(length))
        later = opened(context, url)
        assert frames_shown(later, length - 1) == set(range(length))
        play(later, playing=False, frame=length - 1)
        truth = STORM[0] if length == 1 else 255 - STORM[length - 1]
        assert later.call("read", 9, 9)["values"] == pytest.approx([truth[9, 9].item()], abs=15)
