"""Maps in the viewer: places against PROJ, boxes in degrees, and what coastlines cost."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from skydrip.imaging.geo.bbox import regions_of
from skydrip.imaging.geo.box import Box
from skydrip.imaging.geo.projection import projection_of
from skydrip.imaging.meaning import Grid, Meaning
from skydrip.imaging.raster import Raster
from skydrip.linksim import Relay
from tests.support.links import FAST, carried
from tests.support.pictures import clouds
from tests.support.viewer import Viewer, visiting
from tests.web.test_page_local import address_of, view

WIDTH, HEIGHT = 240, 200
SKY = clouds(HEIGHT, WIDTH) // 8 + 20
SATELLITE = "+proj=geos +h=35786023 +ellps=GRS80"
GRIDS = {
    "goes": Grid(f"{SATELLITE} +sweep=x +lon_0=-137", (46e3, 0, -552e4, 0, -55e3, 55e5)),
    "meteosat": Grid(f"{SATELLITE} +sweep=y +lon_0=9.5", (-46e3, 0, 552e4, 0, 55e3, -55e5)),
    "world": Grid("EPSG:4326", (1.5, 0, -180, 0, -0.9, 90)),
    "south-up": Grid("+proj=longlat +R=6371229", (1.5, 0, 0, 0, 0.9, -90)),
    "turned": Grid("EPSG:4326", (0.04, 0.02, 175, 0.02, -0.04, -15)),
    "utm": Grid("EPSG:32617", (2000, 300, 3e5, 300, -2000, 305e4)),
    "lambert": Grid("+proj=lcc +lat_1=25 +lon_0=-95", (25e3, 0, -3e6, 0, -25e3, 65e5)),
    "polar": Grid("EPSG:3413", (3e4, 0, -36e5, 0, -3e4, 3e6)),
    "mollweide": Grid("+proj=moll", (15e4, 0, -18e6, 0, -9e4, 9e6)),
}
CAPE_SABLE = -81.12, 25.13
_PLACE = r"(\d+)°([\d.]+)\W([NS]) (\d+)°([\d.]+)\W([EW])"


@pytest.fixture(scope="module")
def maps(server):
    for name, grid in GRIDS.items():
        server.library.add(name, Raster(SKY, Meaning(grid=grid)))
    server.library.add("utm-later", Raster(SKY[::-1], Meaning(grid=GRIDS["utm"])))
    return server


@pytest.fixture(scope="module")
def tab(maps, browser):
    with visiting(browser) as context:
        viewer = Viewer.at(context, maps.url)
        viewer.set_option("Budget, kB", 10_000)
        yield viewer


def projection(name):
    return projection_of(GRIDS[name], WIDTH, HEIGHT)


def opened(viewer, name):
    viewer.page.goto(f"{viewer.page.url.partition('#')[0]}#{name}")
    expect(viewer.page.get_by_role("heading")).to_contain_text(f"{name} ")
    expect(viewer.page.get_by_role("button", name="Map")).to_be_visible()
    viewer.reading(WIDTH // 2, HEIGHT // 2)
    viewer.says("°")
    return viewer


def type_in(viewer, label, text):
    if not (field := viewer.page.get_by_role("textbox", name=label)).is_visible():
        viewer.press("Map")
    field.fill(text)
    field.press("Enter")


def coloured_near(viewer, name, place, colour):
    x, y = (int(at) for at in projection(name).pixels(*place))
    left, top = viewer.on_screen(x - 2, y - 2)
    top -= viewer.stage.bounding_box()["y"]
    around = viewer.screen()[int(top) : int(top) + 14, int(left) : int(left) + 14, :3]
    return (abs(around.astype(int) - colour).max(axis=2) < 70).any()


def has_coast(viewer):
    return coloured_near(viewer, "utm", CAPE_SABLE, (255, 216, 77))


def comes_true(viewer, condition):
    for _ in range(200):
        if condition(viewer):
            return
        viewer.page.wait_for_timeout(100)
    raise AssertionError("it never happened")


@pytest.mark.parametrize("name", GRIDS)
def test_the_cursor_reads_the_place_that_proj_gives(tab, name):
    opened(tab, name)
    for x, y in ((60, 50), (150, 165), (200, 90)):
        north, minutes, hemisphere, east, more, side = re.search(_PLACE, tab.reading(x, y)).groups()
        latitude = (int(north) + float(minutes) / 60) * (1 if hemisphere == "N" else -1)
        longitude = (int(east) + float(more) / 60) * (1 if side == "E" else -1)
        found = projection(name).pixels(longitude, latitude)
        assert np.array(found) == pytest.approx([x + 0.5, y + 0.5], abs=0.3)
    off_earth = name in ("goes", "meteosat", "mollweide")
    assert ("Off Earth" in tab.reading(5, HEIGHT - 30)) == off_earth


@pytest.mark.parametrize(
    ("name", "typed", "box"),
    [
        ("world", "176E, 20S, 178W, 15 30S", "176,-20,-178,-15.5"),
        ("south-up", "-10 40 5 60", "-10,40,5,60"),
        ("goes", "170E 0N 170W 30N", "170,0,-170,30"),
        ("goes", "-90,-20,-30,20", "-90,-20,-30,20"),
        ("polar", "-180,80,180,90", "-180,80,180,90"),
        ("utm", "W82 N25 W80 N26", "-82,25,-80,26"),
    ],
)
def test_a_box_in_degrees_is_the_one_that_the_command_takes(tab, name, typed, box):
    opened(tab, name).press("Fit")
    type_in(tab, "Box", typed)
    offered = re.findall(r"(\d+) . (\d+)", tab.page.locator("#offerText").inner_text())
    regions = regions_of(projection(name), Box.parse(box))
    sizes = [(region.width, region.height) for region in regions]
    assert np.array(offered, int) == pytest.approx(np.array(sizes), abs=3)
    tab.press("Exact")
    tab.says("is exact")
    tab.press("Close")
    tab.press("Fit")
    for left, top, right, bottom in regions:
        assert "exactly" in tab.reading((left + right) // 2, (top + bottom) // 2)


def test_a_box_that_cannot_be_had_is_refused_in_words(tab):
    opened(tab, "goes")
    for typed, words in {
        "30,0,60,20": "No part of that box",
        "-150,30,-140,20": "South must be below north",
        "20N,150W,30N,140W": "The order is west",
        "-150,20,-140,95": "at most 90",
        "-150,20,-150,30": "some width",
        "<b>1,2,3": "not understood",
    }.items():
        type_in(tab, "Box", typed)
        tab.says(words)


def test_a_position_is_read_as_sailors_write_it(tab):
    opened(tab, "world")
    field = tab.page.get_by_role("textbox", name="My position")
    for typed in (
        "26.5, -80.25",
        "26.5 -80.25",
        "26 30N 80 15W",
        "26°30.0'n, 080°15.0'w",
        "N26 30 W80 15",
        "80.25W 26.5N",
        "26-30,0 N 080-15,0 W",
        "26°30'00\"N 80°15'00\"W",
        "2630.0N 08015.0W",
        "26 30, -80 15",
    ):
        type_in(tab, "My position", typed)
        expect(field).to_have_value(re.compile(r"^26°30.0.N 80°15.0.W$"))
    for typed, words in {"26 61N 80W": "not understood", "26N 80S": "one latitude"}.items():
        type_in(tab, "My position", typed)
        tab.says(words)
    type_in(tab, "My position", "")


def test_the_position_is_drawn_and_remembered_but_never_sent(maps, context):
    context.grant_permissions(["geolocation"])
    context.set_geolocation({"longitude": -81.5, "latitude": 26})
    viewer = opened(Viewer.at(context, maps.url), "utm")
    comes_true(viewer, has_coast)
    viewer.is_in_state("View is sharp")
    requests = []
    context.on("request", lambda request: requests.append(request.url))
    viewer.press("Map")
    viewer.press("From this device")

    def is_marked(viewer):
        return coloured_near(viewer, "utm", (-81.5, 26), (255, 51, 204))

    comes_true(viewer, is_marked)
    assert requests == []
    viewer.page.reload()
    comes_true(opened(viewer, "utm"), is_marked)
    x, y = (int(at) for at in projection("utm").pixels(-81.5, 25))
    assert re.search(r"(59|6[01]) nm, (179|18[01])° true", viewer.reading(x, y))
    assert (viewer.save() == (255, 51, 204)).all(axis=2).any()

    viewer.press("Map")
    for label in ("Coastlines", "Graticule", "Show my position"):
        viewer.page.get_by_label(label).uncheck()
    comes_true(viewer, lambda _: viewer.screen()[:, :, :3].max() <= SKY.max())


@pytest.mark.parametrize("host", ["127.0.0.1", "boat.test"])
def test_coastlines_cost_at_most_2_kb_a_view_and_come_once_for_a_grid(host, maps, context):
    with Relay(FAST, ("127.0.0.1", maps.port)) as relay:
        viewer = opened(Viewer.at(context, f"http://{host}:{relay.port}/"), "world")
        viewer.press("Map")
        viewer.page.get_by_label("Coastlines").uncheck()
        opened(viewer, "goes").is_in_state("View is sharp")
        before, used = carried(relay), viewer.page.locator("#used").inner_text()
        viewer.press("Map")
        with viewer.page.expect_request_finished(lambda request: "/coasts/" in request.url):
            viewer.page.get_by_label("Coastlines").check()
        assert 1500 < carried(relay) - before <= 2000
        expect(viewer.page.locator("#used")).not_to_have_text(used)

        comes_true(opened(viewer, "utm"), has_coast)
        sheets = []
        context.on("request", lambda request: "/coasts/" in request.url and sheets.append(request))
        viewer = opened(Viewer.at(context, f"http://{host}:{relay.port}/"), "utm-later")
        comes_true(viewer, has_coast)
        viewer.page.wait_for_timeout(1500)
        assert sheets == []


def test_coastlines_wait_for_the_picture_and_keep_to_the_budget(maps, context):
    viewer = Viewer.at(context, maps.url)
    viewer.keep_for_offline()
    viewer.page.reload()
    viewer.set_option("Budget, kB", 2.2)
    sheets = []
    context.on("request", lambda request: "/coasts/" in request.url and sheets.append(request))
    opened(viewer, "world").page.wait_for_timeout(1500)
    assert sheets == []
    with viewer.page.expect_request_finished(lambda request: "/coasts/" in request.url):
        viewer.set_option("Budget, kB", 50)


def test_coastlines_cost_the_link_nothing_under_skydrip_view(maps, context, tmp_path):
    with Relay(FAST, ("127.0.0.1", maps.port)) as relay, view(tmp_path, relay.port) as process:
        viewer = Viewer.at(context, f"{address_of(process)}#utm")
        viewer.is_in_state("View is sharp")
        comes_true(viewer, has_coast)
        assert carried(relay) - viewer.showing["held"] < 900
