"""What users type or choose in the viewer is read as they meant it, or refused."""

# ruff: noqa: RUF001

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from skydrip.imaging.meaning import Band, Grid, Meaning
from skydrip.imaging.raster import Raster
from tests.support.pictures import clouds
from tests.support.viewer import Viewer, visiting
from tests.web.test_page_maps import type_in
from tests.web.test_page_meaning import INFRARED, measured, opened

SKY = clouds(45, 90)
KEY_WEST = "24°30.0′N 82°30.0′W"
READ = {
    "(24.5, -82.5)": KEY_WEST,
    "[24.5; -82.5]": KEY_WEST,
    "Lat 24.5 Lon -82.5": KEY_WEST,
    "Longitude: -82.5, Latitude: 24.5": KEY_WEST,
    "lat=24°30'N long=082°30'W": KEY_WEST,
    "2430.000,N,08230.000,W": KEY_WEST,
    "243000N 0823000W": KEY_WEST,
    "2430N08230W": KEY_WEST,
    "24.5, \u201382.5": KEY_WEST,
    "24.5\u00a0\u201482.5": KEY_WEST,
    "24,5; -82,5": KEY_WEST,
    "24.5 north, 82.5 west": KEY_WEST,
    "24°30'.0N 82°30'.0W": KEY_WEST,
    "003030S 0003030E": "0°30.5′S 0°30.5′E",
    "-0 30, -0 30": "0°30.0′S 0°30.0′W",
}
REFUSED = {
    "24,5 30": "two ways",
    "24.5N 82.5": "letter is missing",
    "24° 30'": "not understood",
    "24.5 - 82.5": "not understood",
    "-24.5S 82.5W": "not understood",
    "2430N 082300W": "not understood",
    "2460N 08230W": "not understood",
    "2430.0, 08230.0": "not understood",
    "Lat 82.5W Lon 24.5N": "not understood",
    "Lat 24.5 Lat 25": "one latitude",
    "95N 82W": "at most 90",
    "24N 200W": "at most 180",
}
# A round trip for each text would make this slow, so the form is filled from within the page.
_SUBMIT = """(field, texts) => texts.map((text) => {
  field.value = text;
  field.form.requestSubmit();
  return field.form.querySelector("[role=status]").textContent || field.value;
})"""


@pytest.fixture(scope="module")
def tab(server, browser):
    server.library.add(
        "world", Raster(SKY, Meaning(grid=Grid("EPSG:4326", (4, 0, -180, 0, -4, 90))))
    )
    with visiting(browser) as context:
        viewer = Viewer.at(context, server.url)
        viewer.set_option("Budget, kB", 10_000)
        yield viewer


def test_position_is_read_in_each_spelling_and_never_guessed(tab):
    opened(tab, "world").press("Map")
    field = tab.page.get_by_role("textbox", name="My position")
    assert dict(zip(READ, field.evaluate(_SUBMIT, list(READ)), strict=True)) == READ
    for (typed, words), said in zip(
        REFUSED.items(), field.evaluate(_SUBMIT, list(REFUSED)), strict=True
    ):
        assert words in said, typed


def test_any_position_comes_back_as_it_was_written(tab):
    forms = (
        "{a} {b}{N} {c} {d}{E}",
        "{E}{c}°{d}' {N}{a}°{b}'",
        "{a:02}{b:02}.000,{N},{c:03}{d:02}.000,{E}",
        "{a:02}{b:02}00{N} {c:03}{d:02}00{E}",
        "({y:.5f}, {x:.5f})",
        "Lon {x:.5f} Lat {y:.5f}",
    )
    random, written = np.random.default_rng(1), {}
    for form in forms * 20:
        a, b, c, d = random.integers((0, 1, 0, 1), (90, 60, 180, 60))
        up, right = random.choice((1, -1), 2)
        north, east = "SN"[int(up > 0)], "WE"[int(right > 0)]
        y, x = up * (a + b / 60), right * (c + d / 60)
        text = form.format(a=a, b=b, c=c, d=d, N=north, E=east, y=y, x=x)
        written[text] = f"{a}°{b:02}.0′{north} {c}°{d:02}.0′{east}"
    type_in(opened(tab, "world"), "My position", "")
    field = tab.page.get_by_role("textbox", name="My position")
    assert dict(zip(written, field.evaluate(_SUBMIT, list(written)), strict=True)) == written


@pytest.mark.parametrize("typed", ["82W, 22N, 90W, 30N", "178W, 20S, 176E, 15S"])
def test_box_with_west_and_east_swapped_is_questioned_once(tab, typed):
    type_in(opened(tab, "world"), "Box", typed)
    tab.says("Are west and east swapped.*35[24]° wide")
    expect(tab.page.locator("#offer")).to_have_attribute("hidden", "")
    tab.press("Choose")
    tab.press("Cancel")


def test_negative_price_is_refused_and_the_last_one_stays(tab):
    tab.set_option("Price", 2)
    tab.set_option("Price", -3)
    tab.says("Price must be a number, 0 or more")
    expect(tab.page.locator("#price")).to_have_value("2")
    tab.page.reload()
    expect(tab.page.locator("#price")).to_have_value("2")
    expect(tab.page.locator("#cost")).to_have_text(re.compile(r"^\d"))


def test_enhancement_for_infrared_does_not_carry_over_to_sea_temperature(server, tab):
    for name, offset in (("infrared", 900), ("later", 800)):
        server.library.add(name, measured(offset + SKY.astype(np.uint16), INFRARED))
    server.library.add("sea", measured(SKY, Band("SST", "K", 0.05, 285)))
    colours = tab.page.get_by_label("Colours")
    opened(tab, "infrared")
    colours.select_option("dvorak")
    opened(tab, "sea").says("SST")
    expect(colours).to_have_value("")
    opened(tab, "later").says("Brightness")
    expect(colours).to_have_value("dvorak")
