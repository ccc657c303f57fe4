"""Measurements, masks and charts in the viewer, and the parts that load for them."""

import io
import re
from datetime import UTC, datetime

import netCDF4
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from skydrip.codec import read_raster
from skydrip.codec.ingest import choices
from skydrip.imaging.display import Look, for_eyes
from skydrip.imaging.display.units import standard_unit
from skydrip.imaging.meaning import Band, Colours, Grid, Meaning, Planck
from skydrip.imaging.raster import Raster
from skydrip.linksim import Relay
from tests.support.fields import chart, disc, field
from tests.support.links import FAST, carried
from tests.support.pictures import clouds
from tests.support.servers import TOKEN
from tests.support.temperatures import CELSIUS_SPELLINGS, KELVIN_SPELLINGS, OTHER_UNITS
from tests.support.viewer import Viewer, visiting
from tests.support.weather import weather

SHAPE = 60, 80
SKY = clouds(*SHAPE)
TIME = datetime(2018, 10, 9, 20, 19, 30, tzinfo=UTC)
INFRARED = Band("Rad", "", 0.04, -1.6, (4095,), 10.3, Planck(10803.3, 1392.74, 0.0755, 0.99975))


def measured(samples, *bands):
    return Raster(samples, Meaning(Colours.BANDS, bands))


def _pictures():
    counts = np.where(disc(*SHAPE), 200 + 2500 * field(*SHAPE), 4095).astype(np.uint16)
    counts[30, 40] = 3  # A negative radiance.
    several = np.dstack([900 * field(*SHAPE, seed) - 300 for seed in range(5)]).astype(np.int16)
    wind = np.where(disc(*SHAPE), 30 * field(*SHAPE) - 9, np.nan).astype(np.float32)
    return {
        "infrared": Raster(counts, Meaning(Colours.BANDS, (INFRARED,), TIME)),
        "visible": measured(counts // 4, Band(scale=0.5, wavelength=0.64, kappa=0.002)),
        "wind": measured(wind, Band("U", "m/s")),
        "three": measured(several[:, :, :3].copy()),
        "five": measured(several),
        "inks": Raster(clouds(*SHAPE, channels=4), Meaning(Colours.CMYK)),
        "one-bit": Raster(field(*SHAPE) > 0.5),
        "classes": measured((3 * field(*SHAPE)).astype(np.uint8), Band(fills=(0,))),
        "gaps": Raster(SKY // 4 * 4),
        "chart": Raster(chart(*SHAPE)),
        "dated": Raster(SKY, Meaning(time=TIME)),
        "placed": Raster(SKY, Meaning(grid=Grid("EPSG:4326", (1, 0, 0, 0, -1, 60)))),
    }


PICTURES = _pictures()


@pytest.fixture(scope="module")
def library(server):
    for name, raster in PICTURES.items():
        server.library.add(name, raster)
    return server.library


@pytest.fixture(scope="module")
def tab(server, library, browser):
    with visiting(browser) as context:
        viewer = Viewer.at(context, server.url)
        viewer.set_option("Budget, kB", 10_000)
        yield viewer


def opened(viewer, name):
    viewer.page.goto(f"{viewer.page.url.partition('#')[0]}#{name}")
    expect(viewer.page.get_by_role("heading")).to_contain_text(re.compile(f"{name} .*%"))
    return viewer


def exact(viewer, name):
    opened(viewer, name).make_exact()
    return viewer


def as_the_command_shows(library, name, enhance=None):
    raster = Raster(PICTURES[name].samples, library.open(name).header.meaning)
    samples = for_eyes(raster, Look(enhance, legend=False)).samples
    return np.asarray(Image.fromarray(np.squeeze(samples)).convert("RGBA")).astype(int)


def differences(saved, truth):
    assert np.array_equal(saved[: len(truth), : truth.shape[1], 3], truth[:, :, 3])
    return abs(saved[: len(truth), : truth.shape[1]] - truth)[truth[:, :, 3] > 0]


@pytest.mark.parametrize("name", list(PICTURES)[:-2])
def test_an_exact_picture_looks_as_the_command_shows_it(tab, library, name):
    saved = exact(tab, name).save("RGBA")
    assert differences(saved, as_the_command_shows(library, name)).max() <= 2


def test_an_enhancement_has_the_commands_colours_and_a_legend(tab, library):
    exact(tab, "infrared").says("2018-10-09 20:19 UTC")
    for table in ("ir", "dvorak", "wv"):
        tab.page.get_by_label("Colours").select_option(table)
        expect(tab.page.get_by_role("img", name=re.compile("Legend.* K"))).to_be_visible()
        saved = tab.save("RGBA")
        assert len(saved) > SHAPE[0]
        # A temperature within a few hundredths of a step may fall on its other side.
        assert (
            np.mean(differences(saved, as_the_command_shows(library, "infrared", table)) > 2)
            < 0.002
        )
    tab.page.get_by_label("Colours").select_option("")


def test_the_cursor_reads_values_in_their_units(tab):
    exact(tab, "infrared")
    radiance = PICTURES["infrared"].samples[20, 50] * 0.04 - 1.6
    kelvin = (1392.74 / np.log(10803.3 / radiance + 1) - 0.0755) / 0.99975
    assert f"exactly {kelvin:.2f} K" in tab.reading(50, 20)
    assert "too cold" in tab.reading(40, 30)
    assert tab.reading(78, 4).endswith("missing")
    wind = re.search(r"exactly (\S+) m/s", exact(tab, "wind").reading(50, 20))[1]
    assert float(wind.replace("\N{MINUS SIGN}", "-")) == pytest.approx(
        PICTURES["wind"].samples[20, 50]
    )


def test_a_band_is_chosen_and_its_contrast_set_in_its_units(tab):
    exact(tab, "five").page.get_by_label("Band").select_option(index=3)
    tab.set_option("Black", 0)
    tab.set_option("White", 400)
    truth = np.interp(PICTURES["five"].samples[:, :, 3], (0, 400), (0, 255))
    assert abs(tab.save()[:, :, 0] - truth).max() <= 1

    exact(tab, "infrared").press("More")
    tab.page.get_by_label("White, K").fill("400")
    tab.press("Stretch")
    expect(tab.page.get_by_label("White, K")).to_have_value(re.compile(r"^(19|2[0-4])\d"))


def test_missing_data_is_neither_black_nor_white_nor_grey(tab):
    opened(tab, "wind").is_in_state("View is sharp")
    tab.reading(78, 2)
    for _attempt in range(100):  # The painting may come after the reading.
        red, _, blue, opacity = tab.shown((74, 1, 4, 3)).astype(int).transpose(2, 0, 1)
        if opacity.any():
            break
        tab.page.wait_for_timeout(100)
    assert (blue > red + 10).all()
    assert (opacity == 255).all()


def test_a_shrunken_chart_keeps_every_thin_line(tab, library):
    lines = np.full((1300, 1300), 255, np.uint8)
    lines[:, 7::50] = lines[650] = 0
    library.add("lines", Raster(lines))
    exact(tab, "lines")
    tab.reading(650, 650)
    for _ in range(50):  # An earlier painting may still be on screen.
        screen = tab.screen()
        row = screen[100][screen[100, :, 3] == 255, 0]
        if abs(row.mean() - lines[0].mean()) <= 1.5:
            break
        tab.page.wait_for_timeout(200)
    assert np.count_nonzero(np.diff((row < 225).astype(int)) > 0) == 26
    assert row.mean() == pytest.approx(lines[0].mean(), abs=1.5)


def test_a_real_hurricane_reads_as_the_file_says(tab, library, shared_data):
    (path,) = shared_data.glob("sources/*M3C13_G16*")
    library.add("michael", read_raster(path))
    tab.page.goto(f"{tab.page.url.partition('#')[0]}#michael/230,215,40,40")
    tab.says("Brightness temperature")
    tab.make_exact()
    with netCDF4.Dataset(path) as file:
        fk1, fk2, bc1, bc2 = (file[f"planck_{name}"][:] for name in ("fk1", "fk2", "bc1", "bc2"))
        kelvin = (fk2 / np.log(fk1 / file["Rad"][235, 250] + 1) - bc1) / bc2
    assert float(re.search(r"exactly (\S+) K", tab.reading(250, 235))[1]) == pytest.approx(
        kelvin, abs=0.01
    )


def test_a_picture_loads_only_the_parts_that_it_needs(server, library, context):
    parts = set()
    context.on("request", lambda request: parts.update(re.findall(r"/(\w+)-\w+\.js", request.url)))
    viewer = Viewer.at(context, server.url)
    viewer.set_option("Budget, kB", 1000)  # Parts count against it.
    for name, more in {
        "gaps": set(),
        "dated": set(),
        "chart": {"indices"},
        "placed": {"maps"},
        "visible": {"measures"},
        "wind": {"floats"},
    }.items():
        before = set(parts) if name != "gaps" else set()
        opened(viewer, name).is_in_state("View is sharp")
        viewer.reading(40, 30)
        expect(viewer.page.get_by_text("Loading part")).to_be_hidden()
        assert parts - before == more
    opened(viewer, "gaps").stage.press("Enter")
    expect(viewer.page.locator("#exactCost")).to_contain_text("B")
    assert "exact" not in parts
    viewer.press("Exact")
    viewer.says("is exact")
    assert "exact" in parts


@pytest.mark.parametrize("host", ["127.0.0.1", "boat.test"])
def test_parts_cost_a_later_visit_nothing_and_open_with_no_link(host, server, library, context):
    with Relay(FAST, ("127.0.0.1", server.port)) as relay:
        url = f"http://{host}:{relay.port}/#wind"
        viewer = Viewer.at(context, url)
        viewer.is_in_state("View is sharp")
        viewer.make_exact()
        saved = viewer.save()
        viewer.page.close()
        before, viewer = carried(relay), Viewer.at(context, url)
        viewer.is_in_state("View is sharp")
        assert carried(relay) - before < 1000
        if host == "127.0.0.1":  # The service worker must do without the HTTP cache.
            context.new_cdp_session(viewer.page).send("Network.clearBrowserCache")
        viewer.page.close()
        relay.cut(3600)
        viewer = Viewer.at(context, url)
        viewer.is_in_state("Offline")
        assert np.array_equal(viewer.save(), saved)


def test_a_part_that_fails_to_load_is_fetched_again(server, library, context):
    context.route("**/indices-*", lambda route: route.abort(), times=1)
    viewer = Viewer.at(context, f"{server.url}/#chart")
    viewer.says("Loading part of the viewer")
    viewer.is_in_state("View is sharp")
    viewer.press("Quality")
    viewer.says("coarse.*exact")
    viewer.make_exact()
    viewer.comes_to_show((0, 0, 80, 60), 0.6 * PICTURES["chart"].samples[:, :, 0] + 27, rms_error=2)


def send(viewer, *files):
    viewer.page.goto(f"{viewer.page.url.partition('#')[0]}#")
    viewer.press("Upload")
    viewer.page.get_by_label("File").set_input_files(
        [{"name": name, "mimeType": "", "buffer": data} for name, data in files]
    )
    viewer.page.get_by_label("Token").fill(TOKEN)


def test_a_world_file_goes_up_with_its_picture(tab, library):
    file = io.BytesIO()
    Image.fromarray(SKY).save(file, "PNG")
    send(tab, ("bay.pgw", b"30\n0\n0\n-30\n500015\n3000015\n"), ("bay.png", file.getvalue()))
    tab.page.get_by_label("Projection").fill("EPSG:32617")
    tab.page.get_by_label("Token").press("Enter")
    expect(tab.page.get_by_role("link", name="bay")).to_be_visible()
    grid = library.open("bay").header.meaning.grid
    assert grid == Grid("EPSG:32617", (30, 0, 500_000, 0, -30, 3_000_030))


def test_a_file_of_several_variables_asks_which(tab, library, tmp_path):
    with netCDF4.Dataset(tmp_path / "two.nc", "w") as file:
        sides = [file.createDimension(name, side) for name, side in zip("yx", SHAPE, strict=True)]
        for name in ("wind", "swell"):
            file.createVariable(name, "u1", sides)[:] = SKY // len(name)
    send(tab, ("two.nc", (tmp_path / "two.nc").read_bytes()))
    tab.page.get_by_label("Token").press("Enter")
    tab.says("pick one with .Variable.*swell")
    expect(tab.page.get_by_label("Variable")).to_be_focused()
    tab.page.keyboard.type("swell\n")
    expect(tab.page.get_by_role("link", name="two")).to_be_visible()
    assert library.open("two").header.meaning.band(0).name == "swell"
    tab.says("It is stored. Note: .*time")
    tab.press("Close")


@pytest.mark.parametrize("older", [False, True])
def test_bands_in_different_units_have_a_range_each(server, tab, monkeypatch, older):
    if older:  # The first release wrote one range for all bands.
        monkeypatch.setattr(choices, "bands_differ", lambda _: False)
    raster, name = weather(3), f"weather-{older}"
    server.library.add(name, raster)
    assert bool(server.library.open(name).header.meaning.stretches) != older
    opened(tab, name).is_in_state("sharp")
    words = re.search(r"about (.*) m/s, (.*) hPa, (.*) K", tab.reading(30, 20))
    assert list(map(float, words.groups())) == pytest.approx(raster.samples[20, 30], abs=4)
    tab.make_exact()
    tab.comes_to_show((0, 0, 80, 60), for_eyes(raster, Look()).samples[..., 0], 6)
    assert abs(tab.save().astype(int) - for_eyes(raster, Look()).samples).mean() < 6
    tab.page.get_by_label("Band").select_option(index=2)
    legend = re.compile(r"Legend, from 99\d\S* to 10[12]\d\S* hPa")
    expect(tab.page.get_by_role("img", name=legend)).to_be_visible()


def test_a_guess_keeps_the_digits_before_the_point(server, tab):
    pressure = np.where(np.arange(80) < 8, 1e5, 1004.25 + field(*SHAPE) / 9).astype(np.float32)
    server.library.add("pressure", measured(pressure, Band(units="hPa")))
    opened(tab, "pressure").is_in_state("sharp")
    value = re.search(r"about (.*) hPa", tab.reading(70, 30))[1]
    assert re.fullmatch(r"\d{3,4}", value)
    assert float(value) != round(float(value), -2)


def test_a_temperature_is_enhanced_however_its_unit_is_spelled(server, tab):
    spellings = [*KELVIN_SPELLINGS, *CELSIUS_SPELLINGS, *OTHER_UNITS[2:]]
    for first in range(0, len(spellings), 16):
        bands = [Band("T", units) for units in spellings[first : first + 16]]
        server.library.add(f"units{first}", measured(np.dstack([SKY] * len(bands)), *bands))
        options = opened(tab, f"units{first}").page.get_by_label("Band").get_by_role("option")
        expect(options).to_have_text([re.compile(f"T, {standard_unit(b.units)}$") for b in bands])
    celsius = measured((100 * field(*SHAPE) - 80).astype(np.float32), Band(units="degree_Celsius"))
    server.library.add("celsius", celsius)
    exact(tab, "celsius").page.get_by_label("Colours").select_option("wv")
    truth = for_eyes(celsius, Look("wv", legend=False)).samples
    assert abs(tab.save()[:60, :80].astype(int) - truth).max() <= 2
    tab.page.get_by_label("Colours").select_option("")
