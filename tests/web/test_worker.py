"""The worker in Chromium against a real server: the link, the cache and the frames."""

import numpy as np
import pytest

from skydrip.linksim import Profile, Relay
from tests.conformance.freeze import clouds
from tests.support.proxies import Proxy, listening
from tests.web.worker_driver import Worker

SKY = clouds(300, 410)
WHOLE = [0, 0, 410, 300]
BOX = [100, 90, 70, 50]
SLOW = Profile("slow", down_rate=300_000, up_rate=300_000, round_trip=0.03)
SPOIL_A_RECORD = """async ({ records }, settled) => {
    const row = (await settled(records.getAll()))[3];
    row[1][5] ^= 1;
    await settled(records.put(row, row[0]));
}"""


@pytest.fixture
def link(server):
    with Relay(SLOW, ("127.0.0.1", server.port)) as relay:
        yield relay


@pytest.fixture
def context(browser):
    with browser.new_context() as profile:
        yield profile


@pytest.fixture(scope="module")
def exact_cost(browser, server):
    with browser.new_context() as profile:
        return Worker(profile, at(server.port)).fetch()["held"]


def at(port, name="sky"):
    return f"http://127.0.0.1:{port}/images/{name}"


def is_exact(worker, region=WHOLE, picture=SKY):
    x, y, width, height = region
    return np.array_equal(worker.saved(region)[:, :, 0], picture[y : y + height, x : x + width])


def test_a_box_after_an_overview_is_exact_up_to_its_edge(context, server):
    worker = Worker(context, at(server.port))
    worker.fetch(size=[100, 100], sharp=True)
    status = worker.fetch(region=BOX)
    assert (status["bytesLeft"], status["plain"]) == (0, False)
    assert is_exact(worker, BOX)
    assert worker.call("read", 169, 139) == {"values": [SKY[139, 169]], "exact": True}
    assert not worker.call("read", 170, 139)["exact"]
    assert worker.call("knowledge", WHOLE)["exact"] == [BOX]


def test_each_level_is_placed_where_its_samples_lie(context, server):
    ramp = np.tile(np.arange(256, dtype=np.uint8), (64, 1))
    worker = Worker(context, server.upload("ramp", ramp))
    worker.fetch()
    for shrinkage in (1, 2, 4):
        frame, pixels = worker.show([96, 0, 64, 64], shrinkage)
        left, _, width, _ = frame["place"]
        centres = left + (np.arange(pixels.shape[1]) + 0.5) * shrinkage
        assert width == pixels.shape[1] * shrinkage
        assert np.array_equal(pixels[3, :, 0], centres - 0.5)


def test_colour_of_16_bits_is_shown_through_the_contrast(context, server):
    picture = clouds(33, 47, 3, 16)
    worker = Worker(context, server.upload("deep", picture))
    worker.fetch()
    contrast = worker.call("range", [0, 0, 47, 33])
    assert contrast["white"] == pytest.approx(np.quantile(picture, 0.995), rel=0.01)
    _, pixels = worker.show([0, 0, 47, 33], 1, contrast)
    light = np.interp(picture, [contrast["black"], contrast["white"]], [0, 255])
    assert np.abs(pixels[:, :, :3] - light).max() <= 0.5001


def test_changing_views_and_a_cut_fetch_little_twice(context, link, exact_cost):
    worker = Worker(context, at(link.port))
    worker.want()
    worker.status("streaming", held=1000)
    for left in range(0, 200, 20):
        worker.want(region=[left, 50, 100, 100], sharp=True)
    worker.want()
    worker.status("streaming", held=5000)
    link.cut(0.5)
    worker.status("offline")
    assert worker.status("done")["held"] < 1.05 * exact_cost
    assert is_exact(worker)


@pytest.mark.parametrize("budget", [300, 1500, 9000])
def test_a_budget_is_hard_and_the_count_is_near_the_truth(context, link, budget):
    worker = Worker(context, at(link.port))
    worker.post("allow", bytes=budget)
    worker.want()
    used = worker.status("out of bytes")["bytes"]
    assert budget - 500 < used <= budget
    assert link.bytes_up + link.bytes_down == pytest.approx(used, abs=150)
    worker.post("allow", bytes=10**6)
    worker.status("done")
    assert is_exact(worker)


def test_a_quote_fetches_nothing_and_the_wanted_view_goes_on(context, link, exact_cost):
    worker = Worker(context, at(link.port))
    assert worker.call("quote", {"sharp": False}) == pytest.approx(exact_cost, rel=0.4)
    worker.pause()
    assert worker.status("idle")["held"] == 0
    worker.want()
    worker.status("streaming", held=1)
    assert 0 < worker.call("quote", {"region": BOX, "sharp": False}) < exact_cost / 4
    worker.pause()
    assert worker.fetch()["held"] < 1.05 * exact_cost


@pytest.mark.parametrize("upgrade", ["forbid", "strip", "hang up"])
def test_a_blocked_websocket_gives_way_to_plain_http(context, server, upgrade):
    with listening(Proxy(server.port, upgrade, "chunked").serve) as port:
        worker = Worker(context, at(port))
        assert worker.fetch()["plain"]
        assert is_exact(worker)
        context.close()


def test_a_closed_tab_goes_on_where_it_was_and_opens_offline(context, link, exact_cost):
    first = Worker(context, at(link.port))
    first.want()
    first.status("streaming", held=20_000)
    first.page.close()
    second = Worker(context, at(link.port))
    status = second.fetch()
    assert status["held"] < 1.02 * exact_cost
    assert status["bytes"] < exact_cost - 10_000  # The rest allows for framing.
    assert [each["bytes"] for each in second.call("stored")] == [status["held"]]
    link.cut(1000)
    third = Worker(context, at(link.port))
    third.want()
    assert third.status("offline")["bytes"] == 0
    assert third.call("quote", {"sharp": True}) is None
    assert is_exact(third)
    third.call("clear")
    assert (third.call("stored"), third.call("read", 0, 0)) == ([], None)


def test_two_tabs_on_one_picture_leave_a_sound_cache(context, link):
    tabs = [Worker(context, at(link.port)) for _ in range(2)]
    tabs[0].want(region=[0, 0, 250, 300])
    tabs[1].want(region=[200, 0, 210, 300])
    held = [tab.status("done")["held"] for tab in tabs]
    (stored,) = tabs[1].call("stored")
    later = Worker(context, at(link.port))
    assert max(held) < later.fetch()["held"] == stored["bytes"]
    assert is_exact(later)
    assert later.all_of("failure") == []


def test_a_damaged_cache_keeps_its_good_part_and_says_so(context, server):
    first = Worker(context, at(server.port))
    first.fetch()
    first.in_database(SPOIL_A_RECORD)
    second = Worker(context, at(server.port))
    assert not second.wait_for("failure")["fatal"]
    second.pause()
    assert second.status("idle")["held"] > 0
    second.fetch()
    assert is_exact(second)


def test_without_storage_it_goes_on_in_memory_and_says_so(context, server):
    worker = Worker(context, at(server.port), "IDBFactory.prototype.open = undefined;")
    worker.fetch()
    assert is_exact(worker)
    assert [failure["fatal"] for failure in worker.all_of("failure")] == [False]


def test_a_replaced_picture_is_never_mixed_with_the_old(context, server):
    Worker(context, server.upload("news", SKY)).fetch(sharp=True)
    worker = Worker(context, server.upload("news", 255 - SKY))
    held = worker.fetch()["held"]
    assert [each["replaced"] for each in worker.all_of("picture")] == [False, True]
    assert is_exact(worker, picture=255 - SKY)
    assert [each["bytes"] for each in worker.call("stored")] == [held]


def test_an_unknown_name_fails_in_the_words_of_the_server(context, server):
    worker = Worker(context, at(server.port, "missing"))
    worker.want()
    worker.status("failed")
    (failure,) = worker.all_of("failure")
    assert failure["fatal"]
    assert "missing" in failure["text"]
