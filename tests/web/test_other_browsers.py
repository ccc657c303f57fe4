"""The main journey through the viewer, in Firefox and in WebKit, which every iPad browser uses."""

import re
from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest

from skydrip.client import View, get
from skydrip.imaging.meaning import Grid
from skydrip.imaging.raster import Raster
from tests.conformance.streams import FEATURES, frozen, to_text
from tests.support.chromium import built
from tests.support.fields import chart, field
from tests.support.links import crop
from tests.support.loops import drifting, scans
from tests.support.measurements import INFRARED, measured
from tests.support.pictures import clouds
from tests.support.traffic import recorded
from tests.support.webdriver import PROGRAMS, DrivenViewer, launched

SKY = clouds(90, 120)
WHOLE, BOX = (0, 0, 120, 90), (40, 20, 30, 24)
COUNTS = (800 + 1500 * field(90, 120)).astype(np.uint16)
CHART = chart(90, 120)
STORM = drifting(3, 90, 120)


@pytest.fixture(scope="module", params=PROGRAMS)
def driver(request, tmp_path_factory):
    with launched(request.param, tmp_path_factory.mktemp(request.param)) as driver:
        yield driver


@pytest.fixture(scope="module")
def products(server, tmp_path_factory):
    grid = Grid("EPSG:4326", (0.1, 0, -90, 0, -0.1, 31))
    time = datetime(2018, 10, 9, 20, 19, tzinfo=UTC)
    server.library.add("infrared", measured(COUNTS, INFRARED, grid=grid, time=time))
    # The server's first answer may have kernels to compile, which would look like a slow link.
    get(server.upload("tiny", clouds(16, 16)), View(), cache=tmp_path_factory.mktemp("cache"))
    server.library.add("chart", Raster(CHART))
    server.library.add("storm", scans(STORM))


@pytest.fixture
def traffic(server, products):
    """Its port is new to the browser, which therefore holds nothing from it."""
    with recorded(server.port) as traffic:
        yield traffic


@pytest.fixture
def viewer(driver, traffic):
    viewer = DrivenViewer(driver, traffic.url)
    yield viewer
    assert viewer.errors == []
    driver.get("about:blank")


def open_until_sharp(viewer, name):
    viewer.press(name)
    viewer.says("View is (sharp|exact)")


def make_box_exact(viewer):
    viewer.draw_box(BOX)
    viewer.says(r"Exact\s+([\d.]+ k?B|held)")
    viewer.press("Exact")
    viewer.says("30 . 24 is exact")
    viewer.press("Close")


def shows(viewer, region, truth, rms_error):
    def error():
        return np.sqrt(np.mean((viewer.shown(region)[:, :, 0] - truth.astype(float)) ** 2))

    viewer.until(lambda: error() <= rms_error)


def test_a_picture_gets_sharp_and_a_box_exact_and_a_reload_fetches_neither_again(
    viewer, traffic, server, tmp_path
):
    viewer.says("(?s)(?=.*chart)(?=.*infrared)(?=.*storm).*sky")
    open_until_sharp(viewer, "sky")
    sharp = get(f"{server.url}/images/sky", View(sharp=True), cache=tmp_path).raster.samples
    shows(viewer, WHOLE, SKY, rms_error=1.1 * np.std(sharp - SKY.astype(float)))
    make_box_exact(viewer)
    shows(viewer, BOX, crop(SKY, BOX), rms_error=0)
    assert re.search(rf"exactly {SKY[43, 69]}\b", viewer.reading(69, 43))
    assert "about" in viewer.reading(70, 43)

    held, before = viewer.showing["held"], traffic.bytes_down("/images/")
    assert before > held > 1000
    viewer.reload()
    viewer.says("View is sharp")
    viewer.press("Fit")
    shows(viewer, BOX, crop(SKY, BOX), rms_error=0)
    assert viewer.showing["held"] == held
    assert traffic.bytes_down("/images/") - before < held / 2


def test_a_calibrated_picture_reads_its_temperature_and_place(viewer):
    open_until_sharp(viewer, "infrared")
    viewer.says("2018-10-09 20:19")
    make_box_exact(viewer)
    viewer.reading(50, 30)
    viewer.says(r"27°57(\.0+)?\WN 0?84°57(\.0+)?\WW")
    fk1, fk2, bc1, bc2 = 10835.6, 1394.12, 0.07786, 0.99974
    radiance = COUNTS[30, 50] * INFRARED.scale + INFRARED.offset
    kelvins = (fk2 / np.log(fk1 / radiance + 1) - bc1) / bc2
    assert float(viewer.says(r"exactly.*?([\d.]+) K")[1]) == pytest.approx(kelvins, abs=0.06)


def test_a_chart_keeps_its_colours(viewer):
    open_until_sharp(viewer, "chart")
    make_box_exact(viewer)
    viewer.until(lambda: np.array_equal(viewer.shown(BOX)[:, :, :3], crop(CHART, BOX)))


def test_a_loop_plays_every_frame(viewer):
    open_until_sharp(viewer, "storm")
    unseen = set(range(len(STORM)))

    def has_shown_all():
        shown = viewer.shown(WHOLE)[:, :, 0].astype(float)
        errors = np.sqrt(np.mean((STORM - shown) ** 2, axis=(1, 2)))
        if errors.min() < STORM.std() / 5:
            unseen.discard(errors.argmin())
        return not unseen

    viewer.until(has_shown_all)


def test_the_page_and_each_script_are_fetched_once(viewer, traffic):
    """WebKit has no disk cache here, as in a private window."""
    open_until_sharp(viewer, "infrared")
    make_box_exact(viewer)
    assert traffic.paths.count("/") == 1
    viewer.reload()
    viewer.says("View is sharp")
    fetched = Counter(path for path in traffic.paths if re.search(r"-\w+\.js", path))
    assert len(fetched) >= 3
    assert set(fetched.values()) == {1}, fetched


def test_the_frozen_streams_decode_as_they_always_have(driver):
    driver.get("about:blank")
    driver.execute_script(built("scripts/harness.ts") + ";window.decode = globalThis.decode")
    for feature in FEATURES:
        stream, expected = frozen(feature)
        stream = to_text(stream) if isinstance(stream, bytes) else stream
        pairs, _ = driver.execute_script("return decode('sum', arguments[0])", stream)
        assert {name: value for name, value in pairs if name != "shown"} == expected, feature


@pytest.mark.parametrize("driver", ["firefox"], indirect=True)
@pytest.mark.parametrize("slow", [False, True], ids=["quick", "slow"])
def test_firefox_tries_a_websocket_only_once_the_link_has_been_quick(viewer, traffic, slow):
    """Firefox allows a WebSocket 20 s to open, and trying one in vain would waste them."""
    traffic.delays = {"/images/tiny/p": 8.1 * slow}
    open_until_sharp(viewer, "tiny")
    streams = [path for path in traffic.paths if path.startswith("/images/tiny/")]
    assert streams == ["/images/tiny/p"] + ["/images/tiny/s"] * (not slow)
