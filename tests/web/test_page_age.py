"""The viewer says how old a picture is, and never shows one that is out of date as current."""

import re
import time
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from skydrip.linksim import Profile, Relay
from skydrip.protocol.age import dated
from skydrip.server.routes import stream
from skydrip.server.routes.websocket import StreamHandler
from tests.support.links import FAST, carried
from tests.support.loops import scans
from tests.support.pictures import clouds
from tests.support.proxies import Proxy, listening
from tests.support.viewer import Viewer

SKY = clouds(72, 96)
WHOLE, BOX = (0, 0, 96, 72), (20, 10, 60, 50)
SLOW = Profile("slow", down_rate=4000, up_rate=4000, round_trip=0.05)
GREEN = "#4da"


@pytest.fixture
def link(server):
    with Relay(FAST, ("127.0.0.1", server.port)) as relay:
        yield relay


def at(context, port, name):
    return Viewer.at(context, f"http://127.0.0.1:{port}/#{name}")


def looks(viewer, look):
    expect(viewer.page.locator("#age")).to_have_attribute("data-look", look)
    light = viewer.page.locator("#state").evaluate("(it) => it.style.getPropertyValue('--light')")
    assert look == "current" or light != GREEN


def current(context, port, name):
    viewer = at(context, port, name)
    expect(viewer.page.locator("#state")).to_have_text("View is sharp")
    looks(viewer, "current")
    return viewer


def assert_quiet(viewer, link):
    viewer.page.wait_for_timeout(500)
    before = carried(link)
    viewer.page.wait_for_timeout(1500)
    assert carried(link) == before


def append(server, name, number):
    server.library.add(name, scans([SKY + number], [10 * number]), append=number > 0)


def test_the_list_and_the_picture_give_its_own_time_or_else_its_upload(server, context):
    append(server, "scan", 0)
    taken = datetime(2024, 6, 1, 12, tzinfo=UTC)
    viewer = Viewer.at(context, server.url)
    links = viewer.page.get_by_role("link")
    expect(links.filter(has_text="scan")).to_contain_text(f"scan{dated(taken)}")
    expect(links.filter(has_text="sky")).to_contain_text(
        re.compile(r"Uploaded .* UTC, \d+ min old")
    )
    links.filter(has_text="scan").click()
    viewer.is_in_state("View is sharp, but old")
    looks(viewer, "old")
    for words in (*dated(taken).split(", "), "Confirmed just now"):
        expect(viewer.page.locator("#age")).to_contain_text(words)


def test_the_age_keeps_counting_while_the_link_carries_nothing(server, link, context):
    server.upload("fresh", SKY)
    context.clock.install(time=time.time())
    viewer = current(context, link.port, "fresh")
    viewer.says(r"Uploaded .* UTC, [01] min old")
    viewer.page.wait_for_timeout(1000)
    before = carried(link)
    context.clock.fast_forward(timedelta(hours=3) // timedelta(milliseconds=1))
    viewer.says("3 h old")
    viewer.says("Unchecked. Last confirmed 3 h ago")
    looks(viewer, "unchecked")
    assert carried(link) == before


def test_an_idle_picture_that_is_replaced_is_marked_until_the_user_gets_the_new_one(
    server, link, context
):
    server.upload("idle", SKY)
    viewer = current(context, link.port, "idle")
    server.upload("idle", 255 - SKY)
    viewer.says(r"An older version, from 20.* UTC")
    expect(viewer.page.locator("#state")).to_have_text("Replaced")
    looks(viewer, "replaced")
    assert_quiet(viewer, link)
    viewer.press("Get the new one")
    viewer.comes_to_show(WHOLE, 255 - SKY, rms_error=15)
    looks(viewer, "current")


def test_a_paused_or_streaming_picture_is_not_fetched_further_once_replaced(server, context):
    server.upload("busy", clouds(300, 400))
    with Relay(FAST, ("127.0.0.1", server.port)) as fast:
        viewer = current(context, fast.port, "sky")
        viewer.page.evaluate("navigator.serviceWorker.ready.then(() => true)")
        # This tab has measured the fast link, and would give credit for the whole picture at once.
        viewer.page.close()
    with Relay(SLOW, ("127.0.0.1", server.port), fast.port) as link:
        viewer = at(context, link.port, "busy")
        viewer.says("400 . 300")
        viewer.is_in_state("Receiving")
        server.upload("busy", clouds(200, 300))
        before = carried(link)  # The old picture is current until the new one is coded and stored.
        viewer.says("a different picture")
        assert carried(link) - before < 3000
        viewer.says("300 . 200")
        viewer.press("Pause")
        server.upload("busy", SKY)
        viewer.says("An older version")
        looks(viewer, "replaced")


def test_a_held_picture_is_an_older_version_with_no_budget_or_no_link(server, link, context):
    server.upload("held", SKY)
    viewer = current(context, link.port, "held")
    viewer.page.get_by_role("link", name="Pictures").click()
    viewer.says("List of")
    server.upload("held", 255 - SKY)
    viewer.press("Refresh")
    viewer.says("held of an older version")
    viewer.set_option("Budget, kB", 0)
    viewer.page.get_by_role("link", name="held").first.click()
    viewer.is_in_state("Budget used")
    viewer.says(r"An older version, from 20.* UTC")
    link.cut(600)
    viewer.set_option("Budget, kB", 50)
    viewer.page.reload()
    viewer.is_in_state("Offline")
    viewer.says(r"An older version, from 20.* UTC")


def test_a_deleted_picture_with_a_box_on_offer_is_gone_and_not_retried(server, link, context):
    server.upload("doomed", SKY)
    viewer = current(context, link.port, "doomed")
    viewer.draw_box(BOX)
    expect(viewer.page.locator("#exactCost")).to_contain_text("B")
    server.library.remove("doomed")
    viewer.says("It is gone")
    expect(viewer.page.locator("#offer")).to_be_hidden()
    viewer.stage.press("+")
    assert_quiet(viewer, link)
    looks(viewer, "deleted")
    server.upload("doomed", SKY)
    viewer.press("Check again")
    looks(viewer, "current")


def test_plain_http_finds_a_deletion_at_its_next_request(server, context):
    server.upload("plain", SKY)
    with listening(Proxy(server.port, "forbid").serve) as port:
        viewer = current(context, port, "plain")
        viewer.says("Uploaded")
        server.library.remove("plain")
        viewer.draw_box(BOX)
        viewer.says("It is gone")
        viewer.is_in_state("Deleted")


def test_a_server_without_notices_confirms_a_picture_when_it_is_asked(server, context, monkeypatch):
    def without_notices(socket, name, notices):
        return StreamHandler(socket, name, notices=False)

    monkeypatch.setattr(stream, "StreamHandler", without_notices)
    server.upload("early", SKY)
    viewer = Viewer.at(context, server.url)
    viewer.page.get_by_role("link", name="early").click()
    viewer.says("Confirmed just now")
    expect(viewer.page.locator("#age")).to_contain_text("Uploaded")
    server.library.remove("early")
    viewer.page.reload()
    viewer.says("It is gone")


def test_a_series_tells_of_a_newer_frame_a_replacement_and_a_deletion(server, link, context):
    for number in (0, 1):
        append(server, "feed", number)
    viewer = at(context, link.port, "feed")
    viewer.is_in_state("View is sharp")
    append(server, "feed", 2)
    viewer.says("The server has a newer frame")
    viewer.press("Get the newer one")
    viewer.says("/ 3")
    viewer.is_in_state("View is sharp")
    server.library.add("feed", scans([255 - SKY, 254 - SKY], [40, 50]))
    viewer.says("An older version")
    viewer.press("Get the new one")
    viewer.says("/ 2")
    viewer.press("Follow")
    viewer.is_in_state("Waiting for the next frame")
    server.library.remove("feed")
    viewer.says("It is gone")
    assert_quiet(viewer, link)
    viewer.is_in_state("Deleted")


def test_a_box_survives_a_double_tap_and_a_reload_and_is_exact_offline(link, context):
    viewer = current(context, link.port, "sky")
    viewer.draw_box(BOX)
    expect(viewer.page.locator("#exactCost")).to_contain_text("B")
    viewer.set_option("Budget, kB", 0)  # The box cannot be finished before the reload.
    # Cancel moves to where Exact was. Both taps are in one call, so that no load parts them.
    viewer.page.evaluate(
        "for (const id of ['exact', 'cancel']) document.getElementById(id).click()"
    )
    viewer.says("Making 60 . 50 exact")
    viewer.page.reload()
    viewer.says("Making 60 . 50 exact")
    viewer.set_option("Budget, kB", 50)
    viewer.says("60 . 50 is exact")

    link.cut(600)
    viewer.page.reload()
    viewer.is_in_state("Offline")
    looks(viewer, "unchecked")
    viewer.draw_box((22, 12, 50, 40))
    viewer.press("Exact")
    viewer.says("50 . 40 is exact")
