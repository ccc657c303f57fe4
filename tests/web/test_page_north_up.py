"""The viewer shows a map north up, in whatever order its samples are stored."""

import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from skydrip.codec import Band, Clip, Colours, Frame, Grid, Meaning, Raster
from skydrip.codec.rules.kinds import Kind
from skydrip.imaging.geo.projection import projection_of
from tests.support.orders import ORDERS, stored_as
from tests.support.pictures import clouds
from tests.support.servers import LiveServer
from tests.support.viewer import Viewer, visiting
from tests.web.test_page_maps import type_in
from tests.web.test_page_prefer import Chooser

FLORIDA = Grid("EPSG:4326", (0.125, 0, -88, 0, -0.125, 32))
SKY = clouds(64, 96)
MAP = Raster(SKY, Meaning(grid=FLORIDA))
ODD = "south-east-transposed"


@pytest.fixture(scope="module")
def tab(server, browser):
    for order in ORDERS:
        server.library.add(order, stored_as(MAP, order))
    with visiting(browser) as context:
        viewer = Viewer.at(context, server.url)
        viewer.set_option("Budget, kB", 10_000)
        yield viewer


def exact(viewer, name):
    viewer.page.goto(f"{viewer.page.url.partition('#')[0]}#{name}")
    expect(viewer.page.get_by_role("heading")).to_contain_text(re.compile(f"^{name} .*%"))
    viewer.make_exact()
    expect(viewer.page.get_by_role("button", name="Map")).to_be_visible()
    return viewer


def spot(viewer, right, down):
    """The screen's place for a point of the north-up picture, while all of that is shown."""
    box, scale = viewer.stage.bounding_box(), viewer.showing["scale"]
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    return x + (right - MAP.width / 2) * scale, y + (down - MAP.height / 2) * scale


def coast(pixels):
    return (pixels[..., 0] > 200) & (pixels[..., 2] < 120)


def mapped(viewer):
    for _ in range(100):
        if coast(screen := viewer.screen()).any():
            return screen
        viewer.page.wait_for_timeout(100)
    raise AssertionError("no coastline came")


@pytest.mark.parametrize("order", ORDERS)
def test_the_screen_its_coasts_and_a_saved_file_are_north_up(tab, order):
    mapped(exact(tab, order))
    box, saved = tab.stage.bounding_box(), tab.save()
    screen = tab.screen()
    across, down = spot(tab, np.arange(96) + 0.5, np.arange(64) + 0.5)
    shown = screen[np.ix_((down - box["y"]).astype(int), (across - box["x"]).astype(int))]
    for pixels in (shown, saved):
        assert np.mean(pixels[..., 0] == SKY) > 0.5  # The map covers some.
    for lines, scale, (x, y) in (
        (coast(screen), tab.showing["scale"], np.subtract(spot(tab, 0, 0), (box["x"], box["y"]))),
        (coast(saved), 1, (0, 0)),
    ):
        rows, columns = np.nonzero(lines)
        east, north = -88 + (columns - x) / scale / 8, 32 - (rows - y) / scale / 8
        assert np.hypot(east + 80.55, north - 28.45).min() < 0.3  # Cape Canaveral.
        assert not ((east < -84) & (north < 28.5)).any()  # The open Gulf.


@pytest.mark.parametrize("order", ["south", "east", "transposed", ODD])
def test_readings_boxes_and_gestures_follow_the_screen(tab, order):
    raster = stored_as(MAP, order)
    projection = projection_of(raster.meaning.grid, raster.width, raster.height)
    x, y = map(int, projection.pixels(-88 + 20.5 / 8, 32 - 10.5 / 8))
    exact(tab, order).page.mouse.move(*spot(tab, 20.5, 10.5))
    expect(tab.page.locator("#pixel")).to_contain_text(f"x {x}, y {y}: exactly {SKY[10, 20]}")
    tab.press("Box")
    tab.drag(spot(tab, 20.5, 10.5), spot(tab, 49.5, 29.5))
    tab.says(
        "20 \N{MULTIPLICATION SIGN} 30"
        if "transposed" in order
        else "30 \N{MULTIPLICATION SIGN} 20"
    )
    tab.press("Cancel")
    tab.drag(spot(tab, 40, 30), spot(tab, 56, 38))
    assert projection.places(tab.showing["x"], tab.showing["y"]) == pytest.approx(
        (-84, 29), abs=0.05
    )


def test_a_box_across_the_edge_of_a_transposed_world_has_two_halves(server, tab):
    world = Raster(clouds(90, 180), Meaning(grid=Grid("EPSG:4326", (2, 0, -180, 0, -2, 90))))
    server.library.add("world", stored_as(world, "transposed"))
    type_in(exact(tab, "world"), "Box", "170, -10, -160, 30")
    tab.says("20 \N{MULTIPLICATION SIGN} 5 \\+ 20 \N{MULTIPLICATION SIGN} 10")


def test_a_loop_is_north_up(server, tab):
    frames = [Frame(stored_as(MAP, ODD), 100 * n, 100) for n in range(2)]
    server.library.add("loop", Clip(frames.__iter__, 2))
    assert np.mean(exact(tab, "loop").save()[..., 0] == SKY) > 0.5


@pytest.mark.parametrize(("kind", "words"), [("Down", "\N{MINUS SIGN}0.5 K"), ("Across", "0.25 K")])
def test_the_derivative_runs_as_the_screen_does(server, tab, kind, words):
    rows, columns = np.indices((64, 96), np.float32)
    meaning = Meaning(Colours.BANDS, (Band(units="K"),), grid=FLORIDA)
    server.library.add(kind, stored_as(Raster(280 - rows / 4 + columns / 8, meaning), ODD))
    exact(tab, kind).press("More")
    tab.press("Derivative")
    tab.page.get_by_label("Show", exact=True).select_option(kind)
    tab.page.mouse.move(*spot(tab, 20, 30))
    expect(tab.page.locator("#pixel")).to_contain_text(f"{kind}: about {words}")
    tab.press("Derivative")
    tab.press("More")


@pytest.fixture
def empty_server(tmp_path):
    """The list counts against the budget, so it must not grow with the other tests' pictures."""
    with LiveServer(tmp_path / "server") as server:
        yield server


@pytest.mark.parametrize("tool", ["Brush", "Mask file"])
def test_paint_and_a_mask_lie_as_the_screen_does(empty_server, context, tmp_path, tool):
    empty_server.library.add("painted", stored_as(MAP, "east-transposed"))
    viewer = Chooser.of(context, empty_server.url, "painted", budget=1.8)
    viewer.is_in_state("Budget used")
    if tool == "Brush":
        viewer.prefer("Brush")
        viewer.drag(spot(viewer, 6, 6), spot(viewer, 22, 6))
        viewer.press("Done")
    else:
        mask = np.zeros((64, 96), np.uint8)
        mask[:16, :32] = 200
        Image.fromarray(mask).save(tmp_path / "mask.png")
        viewer.choose_file(viewer.prefer, tool, tmp_path / "mask.png")
    viewer.page.wait_for_timeout(1000)  # A rule settles before it is sent.
    viewer.set_option("Budget, kB", 50)
    (rule,) = viewer.asks_for(Kind.MASK)
    cells, side = rule.lead_map.cells, 1 << rule.lead_map.scale
    assert rule.numbers == (64, 96)
    assert (cells.left * side, cells.top * side, cells.right * side) == (0, 64, 16)
