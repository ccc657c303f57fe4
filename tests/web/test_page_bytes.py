"""Every byte that the viewer causes is counted and can be refused, and none is paid for twice."""

import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from skydrip.codec import read_raster
from skydrip.linksim import Relay
from tests.support.commands import Commands, await_line
from tests.support.links import FAST, carried
from tests.support.pictures import clouds
from tests.support.viewer import Viewer, visiting

SKY = clouds(240, 320)
_CLOSE_DATABASE = """() => {
    const { transaction } = IDBDatabase.prototype;
    IDBDatabase.prototype.transaction = function (...options) {
        IDBDatabase.prototype.transaction = transaction;
        this.close();
        return this.transaction(...options);
    };
}"""
_WATCH_PERSIST = "if (navigator.storage) navigator.storage.persist = async () => (persisted = 1);"


@pytest.fixture
def relay(server):
    with Relay(FAST, ("127.0.0.1", server.port)) as relay:
        yield relay


def at_list(context, relay, host="boat.test"):
    """On plain HTTP on a LAN, where there is no service worker."""
    viewer = Viewer.at(context, f"http://{host}:{relay.port}/")
    viewer.says("320 . 240")
    return viewer


def pick(viewer, name="sky"):
    viewer.page.get_by_role("link", name=name).click()


def kilobytes(words):
    number, unit = re.search(r"([\d.]+) (k?)B", words).groups()
    return float(number) / (1 if unit else 1000)


def used(viewer):
    return kilobytes(viewer.page.locator("#used").inner_text())


def test_parts_wait_for_the_budget_and_are_counted(server, context, relay, shared_data):
    (path,) = shared_data.glob("sources/*RadM1-M3C13*")
    server.library.add("gulf", read_raster(path))
    viewer = at_list(context, relay)
    viewer.set_option("Budget, kB", 5)
    viewer.set_option("Price", 6000)
    before, counted = carried(relay), used(viewer)
    pick(viewer, "gulf")
    viewer.says(r"measures.* is over the budget: \d")
    viewer.is_in_state("Budget used")
    assert carried(relay) - before < 5000

    viewer.press("Fetch it")
    viewer.says(r"\(maps\) is over the budget")
    viewer.press("Not now")
    viewer.is_in_state("Budget used")
    viewer.stage.press("+")
    viewer.page.wait_for_timeout(500)
    expect(viewer.page.locator("#partWaits")).to_be_hidden()
    spent = (carried(relay) - before) / 1000
    allowed = kilobytes(viewer.page.locator("#used").inner_text().partition(" of ")[2])
    assert 8 < spent <= allowed
    assert used(viewer) - counted == pytest.approx(spent, abs=0.8)  # It is shown in whole kB.
    assert float(viewer.page.locator("#cost").inner_text()) > 0


def test_a_quote_includes_the_part_that_it_needs(context, relay):
    viewer = at_list(context, relay)
    pick(viewer)
    viewer.is_in_state("View is sharp")
    viewer.draw_box((10, 10, 20, 20))
    price = viewer.page.locator("#exactCost")
    expect(price).to_contain_text("kB")
    quoted, before = kilobytes(price.inner_text()), carried(relay)
    viewer.press("Exact")
    viewer.says("is exact")
    assert (carried(relay) - before) / 1000 == pytest.approx(quoted, rel=0.15)

    viewer.press("Close")
    viewer.draw_box((100, 100, 20, 20))
    expect(price).to_contain_text(re.compile(r"\dB|\d k?B"))
    assert kilobytes(price.inner_text()) < 1


def test_a_png_is_saved_with_no_link_though_none_was_before(context, relay):
    viewer = at_list(context, relay)
    pick(viewer)
    viewer.is_in_state("View is sharp")
    relay.cut(3600)
    assert np.std(viewer.save()[:, :, 0] - SKY.astype(float)) < SKY.std() / 3


@pytest.mark.parametrize("host", ["127.0.0.1", "boat.test"])
def test_once_the_viewer_is_kept_its_tools_need_no_link(host, context, relay):
    viewer = at_list(context, relay, host)
    viewer.press("More")
    quoted = kilobytes(viewer.page.locator("#keepCost").inner_text())
    viewer.press("More")
    before = carried(relay)
    viewer.keep_for_offline()
    assert 0.85 < (carried(relay) - before) / 1000 / quoted < 1.02
    pick(viewer)
    viewer.is_in_state("View is sharp")
    viewer.page.close()

    relay.cut(3600)
    asked = []
    context.on("request", lambda request: asked.append(request.url))
    viewer = Viewer.at(context, f"http://{host}:{relay.port}/#sky")
    viewer.holds(1)
    viewer.press("Quality")
    viewer.says("coarse.*sharp.*exact")
    viewer.press("Prefer")
    expect(viewer.page.get_by_role("complementary", name="Prefer")).to_be_visible()
    assert not [url for url in asked if url.endswith(".js") and "sw.js" not in url]


def test_a_browser_with_no_http_cache_fetches_each_script_once(server, context):
    context.route("**/*", lambda route: route.continue_())  # This turns the HTTP cache off.
    asked = []
    context.on("request", lambda request: asked.append(request.url))
    viewer = Viewer.at(context, f"http://boat.test:{server.port}/#sky")
    for _ in range(2):
        viewer.holds(1)
        viewer.press("Quality")  # This part has code for the page and for the worker.
        viewer.says("coarse.*sharp.*exact")
        viewer.page.reload()
    assert len([url for url in asked if url.endswith(".js")]) == 1


def test_a_database_that_the_browser_closed_is_opened_again(server, browser, relay):
    with visiting(browser) as context:
        context.add_init_script(_WATCH_PERSIST)
        viewer = at_list(context, relay, "127.0.0.1")
        viewer.set_option("Budget, kB", 3)
        pick(viewer)
        viewer.is_in_state("Budget used")
        assert viewer.page.evaluate("window.persisted")
        viewer.page.workers[0].evaluate(_CLOSE_DATABASE)
        viewer.set_option("Budget, kB", 50)
        viewer.is_in_state("View is sharp")
        held = viewer.showing["held"]
        viewer.save()  # By now the writes have ended.
        relay.cut(3600)
        viewer.page.reload()
        viewer.holds(held)


def test_two_tabs_do_not_pay_twice(context, relay):
    first = at_list(context, relay)
    first.set_option("Budget, kB", 2.5)
    pick(first)
    first.is_in_state("Budget used")
    second = Viewer.at(context, f"http://boat.test:{relay.port}/#sky")
    second.set_option("Budget, kB", 50)
    second.is_in_state("View is sharp")
    first.says("Another tab is fetching")
    before = relay.bytes_down
    first.set_option("Budget, kB", 50)
    first.press("Fetch here")
    first.is_in_state("View is sharp")
    assert first.showing["held"] == second.showing["held"] > 3000
    assert relay.bytes_down - before < 500


def test_the_demo_has_the_budget_for_a_picture_that_needs_over_50_kb(context, tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (600, 600), np.uint8)
    Image.fromarray(noise).save(tmp_path / "noise.png")
    demo = Commands(tmp_path).start("demo", "noise.png", "--no-browser", "--profile", "certus")
    with demo as process:
        page = Viewer.at(context, await_line(process.stdout, r" is at (\S+)")[1]).page
        expect(page.get_by_text("From the first")).to_be_visible()
        viewer = Viewer(page.frames[1])
        viewer.is_in_state("View is sharp")
        assert used(viewer) > 50
