"""Measurements and maps, from an agency's kind of file through the server to the output."""

import re

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
from PIL import Image

from skydrip import client, codec
from skydrip.codec import InputError
from tests.support.commands import Commands
from tests.support.links import carried, clouds, relayed
from tests.support.measurements import INFRARED, disc_grid, measured
from tests.support.picture_files import assert_identical

SKY = clouds(90, 180)


def write_netcdf(samples, fill=None, **attributes):
    with netCDF4.Dataset("field.nc", "w") as dataset:
        for name, length in zip("yx", samples.shape, strict=True):
            dataset.createDimension(name, length)
        for name in ("other", "field"):
            variable = dataset.createVariable(name, samples.dtype, ("y", "x"), fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes)
        variable[:] = samples
    return "field.nc", "--variable", "field"


def png(name):
    with Image.open(name) as image:
        return np.asarray(image)


@pytest.mark.parametrize("hole", [np.nan, -9999])
def test_a_hole_in_a_flat_field_has_no_halo_at_any_byte_count(skydrip, url, hole):
    field = np.full((90, 120), 280, np.float32)
    field[np.hypot(*np.ogrid[-40:50, -70:50]) < 25] = hole
    np.save("field.npy", field)
    skydrip("upload", url, "field.npy", "--nodata", -9999)
    for budget in (640, 660, 700, 760, 3000):
        skydrip("get", url, "-o", "out.npy", "--bytes", budget, "--cache", budget)
        assert np.array_equal(np.unique(np.load("out.npy")), np.unique(field), equal_nan=True)
    assert_identical(np.load("out.npy").view("u4"), field.view("u4"))
    skydrip("get", url, "-o", "out.png")
    grey, alpha = png("out.png").T
    assert np.array_equal(alpha.T == 0, field != 280)
    assert set(grey[alpha > 0]) == {128}


def test_a_field_that_is_all_missing_stays_so(skydrip, url):
    np.save("field.npy", np.full((20, 30), np.nan))
    skydrip("upload", url, "field.npy")
    assert "exact" in skydrip("get", url, "-o", "out.npy")
    skydrip("get", url, "-o", "out.png")
    assert np.isnan(np.load("out.npy")).all()
    assert not png("out.png")[..., 1].any()


def test_an_unsigned_fill_is_missing_and_outside_the_display_range(skydrip, url):
    counts = SKY.astype(np.uint16) * 20 + 30_000
    counts[:9] = 65535
    attributes = {"_Unsigned": "true", "scale_factor": 0.01, "units": "K"}
    skydrip("upload", url, *write_netcdf(counts.view(np.int16), -1, **attributes))
    assert "packed field in K, exact" in skydrip("get", url, "-o", "out.tif")
    with rasterio.open("out.tif") as dataset:
        assert (dataset.nodata, dataset.scales, dataset.units) == (65535, (0.01,), ("K",))
        assert_identical(dataset.read(1), counts)
    skydrip("get", url, "-o", "out.png")
    grey, alpha = png("out.png").transpose(2, 0, 1)
    assert np.array_equal(alpha == 0, counts == 65535)
    assert (grey[9:].min(), grey[9:].max()) == (0, 255)


def test_counts_below_zero_radiance_are_exact_and_coldest(skydrip, url, tmp_path):
    counts = SKY.astype(np.uint16) * 9
    counts[:5] = np.arange(180) % 36
    codec.write_raster(measured(counts, INFRARED), tmp_path / "field.tif")
    skydrip("upload", url, "field.tif")
    skydrip("get", url, "-o", "out.npy")
    assert "brightness temperature in K" in skydrip("get", url, "-o", "out.png")
    assert_identical(np.load("out.npy"), counts)
    assert (png("out.png").shape, png("out.png")[:5].min()) == (counts.shape, 255)


def test_a_box_from_176_east_to_178_west_of_a_picture_with_a_world_file(skydrip, url, tmp_path):
    Image.fromarray(SKY).save("world.png")
    (tmp_path / "world.pgw").write_text("2\n0\n0\n-2\n-179\n89\n")
    skydrip("upload", url, "world.png", "--crs", "EPSG:4326")
    assert "3 x 10, exact" in skydrip("get", url, "-o", "out.tif", "--bbox=176,-10,-178,10")
    with rasterio.open("out.tif") as dataset:
        assert (dataset.crs.to_epsg(), *dataset.bounds) == (4326, 176, -10, 182, 10)
        assert_identical(dataset.read(1), SKY[40:50, [178, 179, 0]])


def test_a_full_disc_gives_the_visible_part_of_a_box_or_a_clear_error(skydrip, server, url):
    server.library.add("field", measured(SKY[:, :90], grid=disc_grid(90)))
    skydrip("get", url, "-o", "out.npy", "--bbox=-80,-10,-20,10")
    assert_identical(np.load("out.npy"), SKY[36:54, 85:90])
    with pytest.raises(InputError, match=r"far side of the Earth.*within 14\d"):
        skydrip("get", url, "-o", "far.npy", "--bbox=40,-10,50,10")


def test_south_above_north_is_refused_without_airtime(tmp_path, server):
    with relayed(server.port) as (relay, url):
        line = Commands(tmp_path).fails("get", url, "-o", "out.png", "--bbox=-80,30,-70,20")
        assert ("south above its north" in line, carried(relay)) == (True, 0)


def test_a_coastal_point_is_exported_within_half_a_pixel_of_proj(skydrip, url, shared_data):
    (source,), cape_henry = shared_data.glob("sources/*M6C03_G16*"), (-76.0074, 36.9263)
    skydrip("upload", url, source)
    printed = skydrip("get", url, "-o", "cape.tif", "--bbox=-76.4,36.7,-75.7,37.3")
    assert re.search(r"2019-07-28 11:47 UTC, \d+ \w+ old, exact", printed)
    with netCDF4.Dataset(source) as file, rasterio.open("cape.tif") as export:
        mapping = file["goes_imager_projection"]
        height, origin = mapping.perspective_point_height, mapping.longitude_of_projection_origin
        scan = pyproj.Proj(proj="geos", h=height, lon_0=origin, sweep="x", ellps="GRS80")
        angles = np.divide(scan(*cape_henry), height)
        column, row = (
            (angle - file[n][0]) / file[n].scale_factor + 0.5
            for n, angle in zip("xy", angles, strict=True)
        )
        east, north = pyproj.Proj(export.crs.to_wkt())(*cape_henry)
        x, y = np.divide((east - export.bounds.left, export.bounds.top - north), export.res)
        left, top = round(column - x), round(row - y)
        assert (column - left, row - top) == pytest.approx((x, y), abs=0.01)
        file.set_auto_maskandscale(False)
        truth = file["Rad"][top : top + export.height, left : left + export.width]
        assert np.array_equal(export.read(1), truth)


def test_a_file_keeps_its_meaning_and_a_fractional_bound(skydrip):
    field = (SKY / np.float32(7) + 250).astype(np.float32)
    source = write_netcdf(field, units="K")
    skydrip("encode", *source, "-o", "field.drip", "--max-error", 0.25, "--method", "wavelet")
    assert "field in K, within 0." in skydrip("decode", "field.drip", "-o", "out.npy")
    assert 0 < np.abs(np.load("out.npy") - field).max() <= 0.25
    skydrip("decode", "field.drip", "-o", "out.png", "--enhance", "wv")
    assert png("out.png").shape[0] > len(field)


def test_an_enhancement_that_cannot_apply_ends_the_fetch_early(skydrip, server):
    with relayed(server.port) as (relay, url):
        with pytest.raises(InputError, match="not temperatures"):
            skydrip("get", url, "-o", "out.png", "--enhance", "ir")
        assert carried(relay) < 1500


def test_python_gets_a_box_with_its_meaning(server, url, tmp_path):
    server.library.add("field", measured(SKY[:, :90], INFRARED, grid=disc_grid(90)))
    fetched = client.get(url, bbox=(-140, -5, -130, 5), cache=tmp_path)
    assert (fetched.exact, fetched.raster.meaning.bands) == (True, (INFRARED,))
    assert fetched.raster.width < 12
