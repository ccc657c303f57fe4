"""GeoTIFF, GRIB and world files say what samples measure and where they lie."""

from datetime import UTC, datetime

import numpy as np
import pyproj
import pytest
import rasterio
from pyproj.crs.coordinate_operation import UTMConversion

from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import ReadOptions, open_scene, read_raster, write_raster
from skydrip.imaging.geo.crs import checked_crs, crs_text
from skydrip.imaging.meaning import Band, Colours, Grid, Meaning
from tests.support.grid_files import DEGREES, first_edition_grib, gdal_bytes, grib_bytes, place_of
from tests.support.picture_files import assert_identical, noise, pillow_bytes, raster_of, read_bytes

GREY = noise((20, 24))
PNG = pillow_bytes(GREY, "PNG")
GRID = Grid("EPSG:4326", DEGREES[:6])
WORLD = "0.5\n0.0\n0.0\n-0.5\n10.25\n49.75\n"
NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)


def test_published_geotiffs_and_gribs_agree_with_gdal(shared_data):
    patterns = ("formats/geotiff/*.tif", "sources/*.tif", "formats/grib/CMC*")
    paths = [path for pattern in patterns for path in shared_data.glob(pattern)]
    assert len(paths) == 8
    for path in paths:
        raster = read_raster(path)
        grid, band = raster.meaning.grid, raster.meaning.band(0)
        with rasterio.open(path) as dataset:
            samples = np.moveaxis(np.atleast_3d(raster.samples), 2, 0)[: dataset.count]
            if path.name != "goes.tif":  # Its JPEG has no one decoding, and a test of its own.
                assert_identical(samples, dataset.read())
            assert grid.transform == dataset.transform[:6]
            assert band.fills == (() if dataset.nodata is None else (dataset.nodata,))
            assert (band.scale, band.offset) == (dataset.scales[0], dataset.offsets[0])
            assert bool(grid.crs) == bool(dataset.crs)
            if dataset.crs:
                column, row = dataset.width // 3, dataset.height // 3
                expected = place_of(Grid(dataset.crs.to_wkt(), grid.transform), column, row)
                assert place_of(grid, column, row) == pytest.approx(expected, abs=1e-7)
                assert len(grid.crs) < 80


def test_a_geotiff_of_abi_imagery_keeps_its_band_and_time(shared_data):
    meaning = read_raster(next(shared_data.glob("sources/*CMI.tif"))).meaning
    band = meaning.band(0)
    assert (meaning.colours, band.name, band.units) == (Colours.BANDS, "CMI", "1")
    assert band.wavelength == pytest.approx(1.37, abs=0.01)
    assert meaning.time == datetime(2021, 5, 25, 18, 11, 23, 800_000, UTC)


@pytest.mark.parametrize("pattern", ["*M3C13*", "*M6C03*"])
def test_a_geotiff_that_we_wrote_means_what_its_source_did(shared_data, tmp_path, pattern):
    source = read_raster(next((shared_data / "sources").glob(pattern)))
    write_raster(source, tmp_path / "copy.tif")
    copy = read_raster(tmp_path / "copy.tif").meaning
    assert (copy.bands, copy.time) == (source.meaning.bands, source.meaning.time)
    assert place_of(copy.grid, 9, 9) == pytest.approx(place_of(source.meaning.grid, 9, 9))


def test_each_band_of_a_geotiff_keeps_its_own_scale(tmp_path):
    def describe(dataset):
        dataset.scales, dataset.offsets = (0.5, 2), (0, -1)
        dataset.units, dataset.descriptions = ("°C", "m/s"), ("sea & air", "wind")

    raster = raster_of(tmp_path, gdal_bytes(noise((5, 7, 2)), describe=describe, nodata=9))
    bands = (Band("sea & air", "°C", 0.5, 0, (9,)), Band("wind", "m/s", 2, -1, (9,)))
    assert raster.meaning == Meaning(Colours.BANDS, bands, grid=GRID)


@pytest.mark.parametrize(
    ("bits", "dtype"), [(1, "u1"), (2, "u1"), (12, "u2"), (17, "u4"), (31, "u4")]
)
def test_a_geotiff_of_any_depth_keeps_its_values(tmp_path, bits, dtype):
    samples = noise((5, 7), dtype, 1 << bits)
    assert_identical(read_bytes(tmp_path, gdal_bytes(samples, nbits=bits)), samples)


@pytest.mark.parametrize("nodata", [np.nan, -9999])
def test_tiles_that_a_geotiff_leaves_out_are_missing(tmp_path, nodata):
    field = np.full((40, 40), nodata, np.float32)
    field[:3, :3] = 280
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True}
    raster = raster_of(tmp_path, gdal_bytes(field, nodata=nodata, **tiles))
    assert_identical(raster.samples, field)
    assert raster.meaning.missing(raster.samples[:, :, None]).sum() == 40 * 40 - 9


def test_the_missing_class_of_a_palette_is_transparent(tmp_path):
    palette = {0: (9, 9, 9), 1: (9, 9, 9), 2: (200, 0, 0)}
    classes = np.array([[0, 1, 2]], np.uint8)
    data = gdal_bytes(classes, describe=lambda tiff: tiff.write_colormap(1, palette), nodata=0)
    assert read_bytes(tmp_path, data).tolist() == [[[9, 9, 9, 0], [9, 9, 9, 255], [200, 0, 0, 255]]]


def test_measurements_with_a_palette_stay_measurements(tmp_path):
    def describe(dataset):
        dataset.write_colormap(1, {0: (9, 9, 9)})
        dataset.scales, dataset.units = (0.5,), ("dBZ",)

    assert_identical(read_bytes(tmp_path, gdal_bytes(GREY, describe=describe)), GREY)


def test_the_mask_of_measurements_is_one_more_band(tmp_path):
    field = GREY / np.float32(3)
    raster = raster_of(tmp_path, gdal_bytes(field, describe=lambda tiff: tiff.write_mask(GREY > 9)))
    assert_identical(raster.samples, np.dstack([field, GREY > 9]))
    assert raster.meaning.band(1).name == "mask"


def test_a_jpeg_2000_keeps_its_geotiff_box(tmp_path):
    data = gdal_bytes(GREY, "JP2OpenJPEG", codec="JP2", reversible=True, quality=100)
    assert raster_of(tmp_path, data).meaning == Meaning(grid=GRID)


def test_radar_without_coverage_is_missing_and_no_rain_is_not(shared_data):
    path = next(shared_data.glob("formats/grib/PrecipRate*"))
    raster = read_raster(path)
    with rasterio.open(path) as dataset:
        assert np.array_equal(raster.samples, dataset.read(1))
    assert raster.meaning.bands == (Band("PrecipRate", "mm/hr", fills=(-1, -3)),)
    assert raster.meaning.time == datetime(2019, 6, 10, tzinfo=UTC)


@pytest.mark.parametrize("packing", ["SIMPLE_PACKING", "COMPLEX_PACKING", "PNG", "JPEG2000"])
def test_grib_of_any_packing_has_its_values_time_and_place(tmp_path, packing):
    raster = raster_of(tmp_path, grib_bytes(GREY, "2 1", hours=6, DATA_ENCODING=packing))
    assert_identical(raster.samples, GREY.astype(np.float64))
    assert raster.meaning.bands == (Band("WIND", "m/s"),)
    assert raster.meaning.time == NOON.replace(hour=18)
    assert place_of(raster.meaning.grid, 0, 0) == pytest.approx((10.25, 49.75))


def test_grib_of_the_first_edition_is_read(tmp_path):
    raster = raster_of(tmp_path, first_edition_grib(GREY))
    assert_identical(raster.samples, GREY.astype(np.float64))
    assert (raster.meaning.band(0).units, raster.meaning.time) == ("Pa", NOON)
    assert place_of(raster.meaning.grid, 2, 1) == pytest.approx((12, 49))


def test_a_grib_message_is_picked_by_number_or_element_and_has_its_own_grid(tmp_path):
    messages = [grib_bytes(GREY), grib_bytes(GREY, hours=6), grib_bytes(GREY[:5], "2 1")]
    data = b"".join(b"HTRA98 KWBC 011200\r\r\n" + message for message in messages)
    for name in ("3", "WIND", "wind"):
        assert np.array_equal(read_bytes(tmp_path, data, variable=name), GREY[:5])
    refusals = {None: "3 messages .1: TMP.*3: WIND", "TMP": r"2: TMP.*\+6 h", "x": "only TMP, WIND"}
    for name, cause in refusals.items():
        with pytest.raises(InputError, match=f"{cause}.*--variable"):
            read_bytes(tmp_path, data, variable=name)
    with pytest.raises(InputError, match="truncated"):
        read_bytes(tmp_path, messages[0] + messages[1][:6])


@pytest.mark.parametrize("ending", ["pgw", "PGW", "pngw", "wld"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_world_file_is_found_by_read_raster_but_not_by_open_scene(tmp_path, ending, encoding):
    (tmp_path / "a.b.png").write_bytes(PNG)
    (tmp_path / f"a.b.{ending}").write_text(WORLD, encoding)
    assert read_raster(tmp_path / "a.b.png").meaning == Meaning(grid=GRID)
    assert read_raster(tmp_path / "a.b.png", options=ReadOptions()).meaning == Meaning()
    with open_scene(tmp_path / "a.b.png") as scene:
        assert scene.meaning == Meaning()


def test_a_files_own_grid_beats_a_sidecar_but_not_an_option(tmp_path):
    (tmp_path / "a.tif").write_bytes(gdal_bytes(GREY, crs="EPSG:3857"))
    (tmp_path / "a.wld").write_text(world := "2 0 0 -2 1 1")
    assert read_raster(tmp_path / "a.tif").meaning.grid.transform == GRID.transform
    moved = read_raster(tmp_path / "a.tif", options=ReadOptions(world=world))
    assert moved.meaning.grid == Grid("EPSG:3857", (2, 0, 0, 0, -2, 2))


@pytest.mark.parametrize(
    "world",
    [
        "\ufeff" + WORLD.replace("\n", " \r\n\r\n\t") + "\x1a",
        WORLD.replace("\n", "\r").strip(),
        WORLD.replace(".", ","),
        WORLD.replace("-", "\u2212").replace("\n", "\xa0\n"),
        "5E-1 0 -0 -.5 +10.25 4.975e+01",
    ],
    ids=ascii,
)
def test_a_world_file_may_be_typed_in_many_ways(tmp_path, world):
    assert raster_of(tmp_path, PNG, world=world).meaning.grid == GRID


def test_a_world_file_in_metres_has_no_projection_until_one_is_named(tmp_path):
    world, transform = "30 4 2 -30 500016 4000000", (30, 2, 500_000, 4, -30, 4_000_013)
    assert raster_of(tmp_path, PNG, world=world).meaning.grid == Grid("", transform)
    named = raster_of(tmp_path, PNG, world=world, crs="epsg:32618")
    assert named.meaning.grid == Grid("EPSG:32618", transform)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"world": ""}, "0 numbers"),
        ({"world": WORLD + "7"}, "7 numbers"),
        ({"world": "1 0 0 -1 nan 0"}, "'nan', which is not a plain number"),
        ({"world": "30 0 0 -30 500,000 400,000"}, "'500,000'"),
        ({"world": "0 0 0 0 1 1"}, "no usable size"),
        ({"world": "1 0 0 -1 1e999 1"}, "no usable size"),
        ({"crs": "EPSG:4326"}, "add a world file"),
        ({"crs": "EPSG:0", "world": WORLD}, "not understood"),
        ({"nodata": -9999}, "no uint8 sample can be -9999"),
    ],
    ids=str,
)
def test_an_option_that_cannot_be_used_is_named(tmp_path, options, cause):
    with pytest.raises(InputError, match=f"^upload: .*{cause}"):
        read_bytes(tmp_path, PNG, **options)


def test_nodata_adds_to_the_files_own_fills(tmp_path):
    assert raster_of(tmp_path, PNG, nodata=0).meaning == Meaning(bands=(Band(fills=(0,)),))
    data = gdal_bytes(GREY.astype(np.float32), nodata=7)
    assert raster_of(tmp_path, data, nodata=0.1).meaning.band(0).fills == (7, np.float32(0.1))


@pytest.mark.filterwarnings("ignore:You will likely lose")
def test_a_projection_is_held_in_its_shortest_faithful_form():
    assert crs_text(checked_crs(pyproj.CRS(3857).to_wkt("WKT1_GDAL"))) == "EPSG:3857"
    assert crs_text(checked_crs("+proj=longlat +datum=WGS84")) == "EPSG:4326"
    # A PROJ string cannot name this datum, which lies some hundred metres from WGS 84.
    tokyo = pyproj.crs.ProjectedCRS(UTMConversion(54), geodetic_crs=pyproj.CRS(4301))
    assert checked_crs(crs_text(checked_crs(tokyo.to_wkt()))).datum.name == "Tokyo"
