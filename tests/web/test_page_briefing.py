"""Fetching in the viewer, across a simulated link that counts the bytes."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from skydrip.client import View, get
from skydrip.linksim import Profile, Relay
from tests.support.commands import Commands, await_port
from tests.support.links import FAST, carried, crop
from tests.support.pictures import clouds
from tests.support.proxies import Proxy, listening
from tests.support.viewer import LAPTOP, Viewer, visiting

SLOW = Profile("slow", down_rate=48_000, up_rate=48_000, round_trip=0.1)
SKY = clouds(240, 320) // 5 + 100  # Exact within the default budget.
WHOLE, STORM = (0, 0, 320, 240), (100, 80, 70, 60)


@pytest.fixture
def relay(server, context):
    """A slow link, across which the page and its parts have been fetched already."""
    with Relay(FAST, ("127.0.0.1", server.port)) as fast:
        viewer = Viewer.at(context, f"http://127.0.0.1:{fast.port}/")
        viewer.says("320 . 240")
        viewer.keep_for_offline()
        viewer.page.evaluate("navigator.serviceWorker.ready.then(() => true)")
        viewer.page.close()
    with Relay(SLOW, ("127.0.0.1", server.port), fast.port) as slow:
        yield slow


def open_sky(context, relay):
    return Viewer.at(context, f"http://127.0.0.1:{relay.port}/#sky")


def make_exact(viewer):
    viewer.stage.press("Enter")
    viewer.press("Exact")


def cost_at_once(server, tmp_path):
    return get(f"{server.url}/images/sky", View(), cache=tmp_path).progress.image_bytes


def test_the_whole_briefing_through_the_link_command(server, context, tmp_path):
    link = ("link", "--listen", 0, "--to", f"127.0.0.1:{server.port}", "--profile", "certus")
    with Commands(tmp_path).start(*link, "--round-trip", 0.2) as process:
        viewer = Viewer.at(context, f"http://127.0.0.1:{await_port(process)}/")
        viewer.keep_for_offline()
        viewer.page.get_by_role("link", name=re.compile("sky.*UTC.*320 . 240")).click()
        viewer.is_in_state("View is sharp")
        viewer.comes_to_show(WHOLE, SKY, rms_error=2.5)
        expect(viewer.page.locator("#rate")).to_contain_text("kbit/s")

        viewer.draw_box(STORM)
        offer = viewer.page.get_by_role("button", name=re.compile(r"Exact [\d.]+ kB . \d+ s"))
        quoted, before = float(offer.inner_text().split()[1]) * 1000, viewer.showing["held"]
        offer.click()
        viewer.says("70 . 60 is exact")
        assert 0.5 < (viewer.showing["held"] - before) / quoted < 2

        viewer.page.mouse.move(*viewer.on_screen(169.5, 139.5))
        viewer.says(f"x 169, y 139: exactly {SKY[139, 169]}$")
        viewer.page.mouse.move(*viewer.on_screen(170.5, 139.5))
        viewer.says("x 170, y 139: about ")
        saved = viewer.save()[:, :, 0]
        assert np.array_equal(crop(saved, STORM), crop(SKY, STORM))
        assert not np.array_equal(saved, SKY)

        viewer.press("Close")
        viewer.press("Quality")
        viewer.says("coarse.*sharp.*exact")
        for _ in range(100):
            red, green, _, _ = viewer.shown(WHOLE).transpose(2, 0, 1).astype(int)
            if (tinted := green > red + 30).any():
                break
        assert crop(tinted, STORM).all()
        assert tinted.sum() == 70 * 60


def test_nothing_of_a_picture_is_fetched_until_it_is_picked(server, context):
    page = context.new_page()
    paths = []
    context.on("request", lambda request: paths.append(request.url.removeprefix(server.url)))
    page.on("websocket", lambda socket: paths.append(socket.url))
    page.goto(server.url)
    Viewer(page).says("320 . 240")
    page.wait_for_load_state("networkidle")
    fetched = {path for path in paths if not path.startswith("blob:")}
    assert fetched <= {"/", "/images", "/sw.js"}


def test_a_later_visit_costs_under_a_kilobyte_before_image_data(context, relay):
    viewer = open_sky(context, relay)
    viewer.is_in_state("View is sharp")
    viewer.page.close()
    before = carried(relay)
    viewer = Viewer.at(context, f"http://127.0.0.1:{relay.port}/")
    viewer.page.get_by_role("link", name=re.compile("sky.*kB held")).click()
    viewer.is_in_state("View is sharp")
    assert 0 < carried(relay) - before <= 1000


@pytest.mark.parametrize("mishap", ["drop", "reload", "closed tab"])
def test_nothing_is_fetched_twice_after_a(mishap, server, context, relay, tmp_path):
    viewer = open_sky(context, relay)
    viewer.holds(1000)
    make_exact(viewer)
    viewer.holds(12_000)
    if mishap == "drop":
        relay.cut(1.5)
        viewer.is_in_state("Offline")
    else:
        if mishap == "reload":
            viewer.page.reload()
        else:
            viewer.page.close()
            viewer = open_sky(context, relay)
        viewer.holds(11_000)
        make_exact(viewer)
    viewer.says("320 . 240 is exact")
    assert np.array_equal(viewer.save()[:, :, 0], SKY)
    once = cost_at_once(server, tmp_path)
    assert viewer.showing["held"] < 1.02 * once
    assert relay.bytes_down < 1.03 * once + 6000  # A closed tab leaves a window on its way.


def test_samples_wait_for_their_part_even_across_a_drop(server, browser):
    waiting = []
    with (
        Relay(FAST, ("127.0.0.1", server.port)) as relay,
        visiting(browser, {**LAPTOP, "service_workers": "block"}) as context,
    ):
        context.route("**/exact-*", lambda route, _: waiting.append(route), times=1)
        viewer = open_sky(context, relay)
        viewer.set_option("Budget, kB", 60)  # The part counts too.
        viewer.is_in_state("View is sharp")
        make_exact(viewer)
        while not waiting:
            viewer.page.wait_for_timeout(30)
        relay.cut(0.2)
        viewer.page.wait_for_timeout(400)
        waiting[0].continue_()
        viewer.says("320 . 240 is exact")
        assert np.array_equal(viewer.save()[:, :, 0], SKY)


def test_a_held_picture_opens_with_no_link_and_can_be_cleared(context, relay):
    viewer = open_sky(context, relay)
    viewer.is_in_state("View is sharp")
    relay.cut(3600)
    viewer.page.reload()
    viewer.holds(1)
    viewer.comes_to_show(WHOLE, SKY, rms_error=2.5)

    viewer.page.get_by_role("link", name="Pictures").click()
    viewer.press("Refresh")
    viewer.says("cannot be reached")
    viewer.press("Clear sky")
    expect(viewer.page.get_by_text("kB held")).to_have_count(0)
    viewer.page.get_by_role("link", name="sky").click()
    viewer.says("nothing of this picture is held")


def test_the_budget_holds_until_the_user_allows_more(context, relay):
    viewer = Viewer.at(context, f"http://127.0.0.1:{relay.port}/")
    viewer.says("0 B of 50 kB")
    viewer.set_option("Budget, kB", 2.5)
    viewer.set_option("Price", 6000)
    viewer.page.get_by_role("link", name="sky").click()
    viewer.is_in_state("Budget used")
    assert 1800 < carried(relay) <= 2500
    assert float(viewer.page.locator("#cost").inner_text()) > 1
    viewer.press("Allow 2.5 kB more")
    viewer.holds(3000)
    assert carried(relay) <= 5000


def test_a_pause_stops_the_bytes_until_the_user_goes_on(context, relay):
    viewer = open_sky(context, relay)
    viewer.holds(1)
    make_exact(viewer)
    viewer.holds(3000)
    viewer.press("Pause")
    viewer.is_in_state("Paused")
    while (paused := carried(relay), viewer.page.wait_for_timeout(1000))[0] != carried(relay):
        pass
    assert paused < 15_000
    viewer.press("Go on")
    viewer.holds(paused + 1000)


@pytest.mark.parametrize("upgrade", ["forbid", "hang up"])
def test_a_blocked_websocket_gives_way_to_plain_http(upgrade, server, context):
    proxy = Proxy(server.port, upgrade)
    with listening(proxy.serve) as port:
        viewer = Viewer.at(context, f"http://127.0.0.1:{port}/#sky")
        viewer.set_option("Budget, kB", 60)  # The part for exact samples counts too.
        viewer.holds(1)
        make_exact(viewer)
        viewer.says("320 . 240 is exact")
        assert np.array_equal(viewer.save()[:, :, 0], SKY)
    assert any(line.startswith("GET /images/sky/p?") for line in proxy.requests)


def test_a_replaced_picture_is_announced_and_never_mixed_with_the_old(server, context):
    server.upload("latest", SKY)
    viewer = Viewer.at(context, f"{server.url}/#latest")
    viewer.is_in_state("View is sharp")
    server.upload("latest", 255 - SKY)
    viewer.page.reload()
    viewer.says("a different picture")
    viewer.comes_to_show(WHOLE, 255 - SKY, rms_error=2.5)


def test_a_box_drawn_with_no_link_gets_its_price_once_that_is_back(context, relay):
    viewer = open_sky(context, relay)
    viewer.is_in_state("View is sharp")
    relay.cut(3)
    viewer.draw_box(STORM)
    viewer.says("cannot ask the cost yet")
    expect(viewer.page.get_by_role("button", name=re.compile("Exact.* kB"))).to_be_visible()
