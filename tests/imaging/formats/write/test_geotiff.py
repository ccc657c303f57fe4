"""GeoTIFF output, as GDAL and our own reader see it."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio

from skydrip.codec import Band, Colours, Grid, InputError, Look, Raster, read_raster, write_raster
from skydrip.imaging.raster import SAMPLE_TYPES
from tests.support.measurements import GOES_WEST, INFRARED, SCAN, disc_grid, measured, world_grid
from tests.support.picture_files import noise

METEOSAT = "+proj=geos +sweep=y +lon_0=9.5 +h=35785831 +a=6378169 +b=6356583.8"
ROTATED_POLE = "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=40 +lon_0=10 +R=6371229"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.tif"


@pytest.mark.parametrize("crs", [GOES_WEST, METEOSAT, "EPSG:3413"])
def test_gdal_puts_it_where_proj_does(path, crs):
    grid = disc_grid(8, crs)
    write_raster(measured(noise((8, 8), np.uint16), INFRARED, grid=grid), path)
    with rasterio.open(path) as dataset:
        seen = pyproj.Proj(dataset.crs.to_wkt())(*dataset.xy(2, 2), inverse=True)
        described = dataset.scales, dataset.offsets, dataset.units, dataset.nodata
    corner = grid.transform[2] * 3 / 8
    assert seen == pytest.approx(pyproj.Proj(crs)(corner, -corner, inverse=True), abs=1e-7)
    assert described == ((INFRARED.scale,), (INFRARED.offset,), (INFRARED.units,), 4095)
    assert list(path.parent.iterdir()) == [path]


def test_a_projection_that_geotiff_has_no_keys_for_is_kept_in_a_tag(path):
    write_raster(measured(noise((2, 2)), grid=Grid(ROTATED_POLE, (1, 0, 5, 0, -1, 5))), path)
    with rasterio.open(path) as dataset:
        assert dataset.tags()["crs"] == ROTATED_POLE


@pytest.mark.parametrize(
    "bands",
    [
        (INFRARED,),
        (Band("a<b> & c", "µm", fills=(7, 9), wavelength=0.6, kappa=0.003),),
        (Band("u", "m/s", 0.1, fills=(1,)), Band("v", "m/s", 0.2, fills=(2,))),
    ],
)
def test_our_reader_gets_the_meaning_back(path, bands):
    raster = measured(noise((3, 4, len(bands)), np.uint16), *bands, time=SCAN, grid=world_grid(2))
    write_raster(raster, path)
    assert read_raster(path).meaning == raster.meaning


@pytest.mark.parametrize("dtype", SAMPLE_TYPES, ids=str)
def test_every_bit_of_every_type_is_written(path, dtype):
    for colours, count in [(Colours.PICTURE, 4), (Colours.CMYK, 4), (Colours.BANDS, 7)]:
        bits = noise((5, 6, count * dtype.itemsize))
        raster = measured(bits > 127 if dtype.kind == "b" else bits.view(dtype), grid=world_grid(2))
        write_raster(Raster(raster.samples, replace(raster.meaning, colours=colours)), path)
        assert read_raster(path).samples.tobytes() == raster.samples.tobytes()


def test_an_enhancement_needs_a_png(path):
    with pytest.raises(InputError, match="for eyes"):
        write_raster(measured(noise((2, 2)), INFRARED), path, Look("ir"))
