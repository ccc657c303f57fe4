"""Rules in the viewer: the brush, the other ways to make one, and what the server then sends."""

import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from skydrip.codec import Raster, Rule, encode
from skydrip.codec.rules.kinds import Kind
from skydrip.codec.rules.rule import separated
from skydrip.codec.syntax.varint import Reader
from skydrip.imaging.geo.projection import projection_of
from skydrip.imaging.meaning import Grid, Meaning
from skydrip.imaging.rect import Rect
from skydrip.linksim import Relay
from skydrip.protocol.messages import Request, Up
from tests.support.links import FAST, carried, clouds, crop
from tests.support.loops import drifting, scans
from tests.support.viewer import PHONE, Viewer, visiting
from tests.web.player_driver import Player

SKY = clouds(160, 256) // 2 + 60
GRID = Grid("EPSG:4326", (0.05, 0, 174, 0, -0.05, -15))  # Across the date line.
GPX = """<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="0" lon="0"/><trk><trkseg>{}</trkseg></trk></gpx>"""
_WATCH_REQUESTS = """
self.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    const first = new URL(url).searchParams.get("q");
    if (first) sent.push([...Uint8Array.fromBase64(first, { alphabet: "base64url" })]);
  }
  send(message) {
    sent.push([...new Uint8Array(message)]);
    super.send(message);
  }
};
self.sent = [];
"""


class Chooser(Viewer):
    @classmethod
    def of(cls, context, url, name, budget):
        viewer = cls.at(context, url)
        viewer.keep_for_offline()  # The budget is for the list and the picture alone.
        viewer.page.reload()
        with viewer.page.expect_request_finished(lambda request: request.url.endswith("/images")):
            viewer.press("Refresh")
        viewer.page.workers or viewer.page.wait_for_event("worker")
        viewer.page.workers[0].evaluate(_WATCH_REQUESTS)
        viewer.set_option("Budget, kB", budget)
        viewer.page.goto(f"{url}/#{name}")
        return viewer

    def prefer(self, label):
        if not self.page.get_by_role("complementary", name="Prefer").is_visible():
            self.press("Prefer")
        self.page.get_by_role("button", name=label, exact=True).click()

    def fill(self, label, text):
        self.page.get_by_label(label, exact=True).fill(text)

    def choose_file(self, press, label, path):
        with self.page.expect_file_chooser() as chooser:
            press(label)
        chooser.value.set_files(path)

    def asks_for(self, *kinds):
        """The rules of the latest request, once they are of those kinds."""
        for _ in range(300):
            sent = map(bytes, self.page.workers[0].evaluate("sent"))
            *_, last = (message for message in sent if message[0] == Up.REQUEST)
            rules = Request.read(Reader(last[1:], "the request")).view.prefer
            if tuple(rule.kind for rule in rules) == kinds:
                return rules
            self.page.wait_for_timeout(50)
        raise AssertionError(f"it asks for {rules}")

    def spends(self, budget):
        held = self.showing["held"]
        self.set_option("Budget, kB", budget)
        self.holds(held + 1)
        self.is_in_state("Budget used")


@pytest.fixture
def link(server):
    with Relay(FAST, ("127.0.0.1", server.port)) as relay:
        yield relay


def error_in(region, shown, truth):
    return np.sqrt(np.mean((crop(shown, region)[:, :, 0] - crop(truth, region).astype(float)) ** 2))


def test_paint_comes_first_and_changes_and_a_reload_lose_nothing(link, context):
    viewer = Chooser.of(context, f"http://127.0.0.1:{link.port}", "sky", budget=2.2)
    viewer.is_in_state("Budget used")
    viewer.prefer("Brush")
    viewer.page.get_by_label("Brush size").select_option("Broad")
    viewer.fill("Brush weight", "40")
    viewer.drag(viewer.on_screen(48, 48), viewer.on_screen(190, 48))
    viewer.press("Erase")
    for x in (140, 165, 190):
        viewer.drag(viewer.on_screen(x, 20), viewer.on_screen(x, 80))
    viewer.press("Done")
    viewer.spends(4.2)
    shown = viewer.save()
    painted, erased = (error_in((x, 40, 40, 16), shown, SKY) for x in (56, 160))
    assert painted < 0.5 * erased

    viewer.prefer("Edges")
    viewer.prefer("Fine scales")
    viewer.prefer("Pattern")
    viewer.drag(*viewer.corners((200, 20, 30, 24)))
    viewer.spends(6)
    rules = viewer.asks_for(Kind.MASK, Kind.EDGE, Kind.HIGH, Kind.PATTERN)
    assert rules[3] == Rule.parse("pattern:200,20,30,24")
    viewer.set_option("Budget, kB", 500)
    viewer.is_in_state("View is sharp")
    held, before = viewer.showing["held"], carried(link)

    viewer.page.reload()
    viewer.says("4 on")
    viewer.is_in_state("View is sharp")
    assert (viewer.showing["held"], carried(link) - before < 3000) == (held, True)
    viewer.make_exact()
    assert np.array_equal(viewer.save("L"), SKY)
    assert viewer.showing["held"] < 1.08 * len(encode(Raster(SKY)))


def test_a_bad_rule_is_explained_and_the_picture_goes_on(server, context, tmp_path):
    viewer = Chooser.of(context, server.url, "sky", budget=500)
    viewer.is_in_state("View is sharp")
    viewer.prefer("Values")
    viewer.press("Add")
    viewer.says("Type a number")
    viewer.fill("From", "250")
    viewer.fill("To", "90")
    viewer.press("Add")
    viewer.says("runs backwards")
    viewer.fill("To", "")
    viewer.press("Add")
    viewer.says(rf"lies in the range 250\.\.; choose from its values, {SKY.min()}\.\.{SKY.max()}")
    viewer.is_in_state("View is sharp")

    mask, weights = tmp_path / "<img src=x>.png", clouds(160, 256, 1).clip(140) - 138
    mask.write_text("no picture")
    viewer.choose_file(viewer.prefer, "Mask file", mask)
    viewer.says("cannot read that file")
    Image.fromarray(weights[:99]).save(mask)
    viewer.choose_file(viewer.prefer, "Mask file", mask)
    viewer.says("The mask is 256 . 99. Make it 256 . 160")
    Image.fromarray(weights).save(mask)
    viewer.choose_file(viewer.prefer, "Mask file", mask)
    viewer.says(mask.name)
    assert viewer.asks_for(Kind.MASK) == (Rule.of_mask(mask),)


def test_a_phone_paints_and_takes_a_route_by_taps_or_from_a_file(server, browser, tmp_path):
    server.library.add("fiji", Raster(SKY, Meaning(grid=GRID)))
    with visiting(browser, PHONE) as context:
        viewer = Chooser.of(context, server.url, "fiji", budget=500)
        viewer.is_in_state("View is sharp")
        viewer.prefer("Route")
        viewer.fill("Waypoints", "16 30S 176 15E\nSuva")
        viewer.press("Use route")
        viewer.says("Line 2: That is not understood")
        viewer.fill("Waypoints", "16 30S 176 15E")
        viewer.page.touchscreen.tap(*viewer.on_screen(170, 40))
        viewer.press("Use route")
        (route,) = viewer.asks_for(Kind.ROUTE)
        east, north = projection_of(GRID, 256, 160).places(np.array(170.0), np.array(40.0))
        assert route.numbers[:3] == (112, -1650, 17625)
        assert np.allclose(route.points[1], (100 * north, 100 * east), atol=5)

        track = [(-16 - abs(n - 100) / 50, (356 + n / 25) % 360 - 180) for n in range(201)]
        gpx = tmp_path / "passage.gpx"
        gpx.write_text("<kml/>")
        viewer.prefer("Route")
        viewer.choose_file(viewer.press, "GPX file", gpx)
        viewer.says("has no route, track or waypoints")
        gpx.write_text(GPX.format("".join(f'<trkpt lat="{y}" lon="{x}"/>' for y, x in track)))
        viewer.choose_file(viewer.press, "GPX file", gpx)
        expect(viewer.page.get_by_label("Waypoints")).to_have_value(
            "18°00.0\u2032S 176°00.0\u2032E\n16°00.0\u2032S 180°00.0\u2032W\n"
            "18°00.0\u2032S 176°00.0\u2032W"
        )
        viewer.press("Use route")

        viewer.prefer("Brush")
        fingers, scale = context.new_cdp_session(viewer.page), viewer.showing["scale"]
        for gesture in ([[(40, 40)], [(90, 40)]], [[(150, 90), (190, 90)], [(130, 90), (210, 90)]]):
            places = [[viewer.on_screen(*each) for each in step] for step in gesture]
            for kind, step in zip(("Start", "Move", "End"), (*places, []), strict=True):
                points = [{"x": x, "y": y} for x, y in step]
                event = {"type": f"touch{kind}", "touchPoints": points}
                fingers.send("Input.dispatchTouchEvent", event)
        route, paint = viewer.asks_for(Kind.ROUTE, Kind.MASK)
        assert route == Rule.parse(f"route:{gpx},112km")
        assert Rect(0, 0, 128, 80).coarser(16).contains(paint.lead_map.cells)
        assert viewer.showing["scale"] > 1.5 * scale


def test_a_loop_follows_an_area_from_the_keyboard_and_ends_exact(server, context):
    storm = drifting(4, 64, 128)
    server.library.add("storm", scans(storm))
    viewer = Chooser.of(context, server.url, "storm", budget=1.8)
    viewer.is_in_state("Budget used")
    viewer.prefer("Area")
    for key in ("Enter", *["ArrowRight", "ArrowDown"] * 4, "Enter"):
        viewer.page.keyboard.press(key)
    viewer.page.keyboard.press("0")
    viewer.spends(4)
    (area,) = viewer.asks_for(Kind.AREA)
    assert area.numbers[:2] == (64, 32)
    viewer.stage.press("Home")
    shown = viewer.save()
    inside, outside = (error_in((x, y, 28, 28), shown, storm[0]) for x, y in ((66, 34), (2, 2)))
    assert inside < 0.7 * outside

    held = viewer.showing["held"]
    viewer.page.reload()
    viewer.holds(held)
    viewer.set_option("Budget, kB", 500)
    viewer.make_exact()
    Player(viewer.page).shows_each((70, 20, 30, 20), storm, rms_error=0)
    assert viewer.showing["held"] < 1.1 * len(encode(scans(storm)))


def test_two_routes_of_a_file_are_two_corridors(server, context, tmp_path):
    server.library.add("two", Raster(SKY, Meaning(grid=GRID)))
    lines = ([(-16, 175), (-22, 175)], [(-16, 179), (-22, 179)], [(40, 0), (41, 0)])
    segments = ("".join(f'<trkpt lat="{y}" lon="{x}"/>' for y, x in line) for line in lines)
    (gpx := tmp_path / "two.gpx").write_text(GPX.format("</trkseg><trkseg>".join(segments)))
    viewer = Chooser.of(context, server.url, "two", budget=6)
    viewer.prefer("Route")
    viewer.choose_file(viewer.press, "GPX file", gpx)
    expect(viewer.page.get_by_label("Waypoints")).to_have_value(re.compile("E\n\n16"))
    viewer.press("Use route")
    assert tuple(viewer.asks_for(*[Kind.ROUTE] * 3)) == separated(
        (Rule.parse(f"route:{gpx},112km"),)
    )
    viewer.press("Prefer")
    viewer.says("3 routes, 60 nm wide")
