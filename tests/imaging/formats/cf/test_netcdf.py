"""NetCDF and HDF5 give packed counts, with what they mean and where they lie."""

from datetime import UTC, datetime

import netCDF4
import numpy as np
import pyproj
import pytest

from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import read_raster
from skydrip.imaging.meaning import Band, Colours, Grid, Meaning
from tests.support.grid_files import hdf5_bytes, netcdf_bytes, place_of
from tests.support.picture_files import assert_identical, noise, raster_of, read_bytes

pytestmark = pytest.mark.filterwarnings("error")

FLAVOURS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
FIELD = noise((5, 7)) / np.float32(3)
LATITUDES, LONGITUDES = np.arange(5.0), 10 + np.arange(7.0)
HEIGHT = 35_785_831.0


def missing(raster):
    return raster.meaning.missing(np.atleast_3d(raster.samples))[:, :, 0]


def test_abi_files_agree_with_netcdf4_and_with_their_own_centre(shared_data):
    paths = sorted((shared_data / "sources").glob("*.nc"))
    assert len(paths) == 6
    for path in paths:
        raster = read_raster(path)
        (band,), grid = raster.meaning.bands, raster.meaning.grid
        with netCDF4.Dataset(path) as file:
            radiance = file["Rad"][:]
            assert np.array_equal(missing(raster), np.ma.getmaskarray(radiance))
            assert np.ma.allclose(raster.samples * band.scale + band.offset, radiance, atol=1e-4)
            file["Rad"].set_auto_maskandscale(False)
            assert_identical(raster.samples, file["Rad"][:].view(np.uint16))
            assert (band.name, band.units) == ("Rad", file["Rad"].units)
            assert band.wavelength == file["band_wavelength"][0]
            planck = tuple(file[f"planck_{name}"][:] for name in ("fk1", "fk2", "bc1", "bc2"))
            infrared = band.wavelength > 3
            assert band.planck == (planck if infrared else None)
            assert band.kappa == (None if infrared else file["kappa0"][:])
            assert f"_s{raster.meaning.time:%Y%j%H%M%S}" in path.name
            extent = file["geospatial_lat_lon_extent"]
            centre = (extent.geospatial_lon_center, extent.geospatial_lat_center)
        middle = place_of(grid, raster.width / 2 - 0.5, raster.height / 2 - 0.5)
        assert middle == pytest.approx(centre, abs=0.03)


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_an_unsigned_fill_is_missing_and_not_the_largest_value(tmp_path, flavour):
    packing = {"_Unsigned": "true", "_FillValue": -1, "scale_factor": np.float32(0.01)}
    counts = np.array([[0, 40_000, 65_535, 32_769]], np.uint16)
    raster = raster_of(tmp_path, netcdf_bytes({"t": ("y x", counts.view("i2"), packing)}, flavour))
    assert_identical(raster.samples, counts)
    band = Band("t", scale=float(np.float32(0.01)), fills=(65_535,))
    assert raster.meaning == Meaning(Colours.BANDS, (band,))


@pytest.mark.parametrize(
    ("hole", "attributes"),
    [
        (np.nan, {}),
        (np.nan, {"_FillValue": np.nan}),
        (-9999, {"_FillValue": -9999}),
        (-999.9, {"missing_value": [-1.0, -999.9]}),
        (-9999, {"missing_value": "-9999"}),
        (netCDF4.default_fillvals["f4"], {}),
    ],
    ids=str,
)
def test_a_hole_in_a_flat_field_is_missing(tmp_path, hole, attributes):
    field = np.where(FIELD > 40, np.float32(hole), np.float32(280))
    raster = raster_of(tmp_path, netcdf_bytes({"sst": ("y x", field, attributes)}))
    assert_identical(raster.samples, field)
    assert_identical(missing(raster), FIELD > 40)


@pytest.mark.parametrize("code", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_default_fills_are_the_librarys_but_for_bytes(tmp_path, code):
    field = np.array([[1, netCDF4.default_fillvals[code]]], code)
    raster = raster_of(tmp_path, netcdf_bytes({"a": ("y x", field)}))
    assert missing(raster).tolist() == [[False, field.itemsize > 1]]


def test_counts_that_unpack_below_zero_are_not_holes(tmp_path):
    counts = np.array([[0, 5, 100, 16_383]], np.int16)
    packing = {"scale_factor": 0.0016, "add_offset": -0.0376, "_FillValue": 16_383}
    raster = raster_of(tmp_path, netcdf_bytes({"Rad": ("y x", counts, packing)}))
    assert_identical(raster.samples, counts)
    assert missing(raster).tolist() == [[False, False, False, True]]


@pytest.mark.parametrize("flavour", FLAVOURS[::3])
@pytest.mark.parametrize("order", ["lat lon", "lon lat"])
@pytest.mark.parametrize("latitudes", [LATITUDES, -LATITUDES], ids=["ascending", "descending"])
@pytest.mark.parametrize("west", [-20, 177, 340])
def test_every_sample_lies_at_its_coordinates(tmp_path, flavour, order, latitudes, west):
    longitudes = west + np.arange(7.0)
    stored = np.where(longitudes > 180, longitudes - 360, longitudes) if west == 177 else longitudes
    field = FIELD if order == "lat lon" else FIELD.T
    variables = {"lat": ("lat", latitudes), "lon": ("lon", stored), "sst": (order, field)}
    raster = raster_of(tmp_path, netcdf_bytes(variables, flavour))
    assert_identical(raster.samples, field)
    column, row = (6, 3) if order == "lat lon" else (3, 6)
    assert raster.meaning.grid.crs == "EPSG:4326"
    assert place_of(raster.meaning.grid, column, row) == (longitudes[6], latitudes[3])


@pytest.mark.parametrize(
    "coordinates",
    [
        {"lat": ("j", LATITUDES**2), "lon": ("i", LONGITUDES)},
        {"lat": ("j", 0 * LATITUDES), "lon": ("i", LONGITUDES)},
        {"lat": ("j i", FIELD), "lon": ("j i", FIELD)},
    ],
    ids=["uneven", "constant", "swath"],
)
def test_irregular_coordinates_give_no_grid(tmp_path, coordinates):
    raster = raster_of(tmp_path, netcdf_bytes({**coordinates, "sst": ("j i", FIELD)}))
    assert (raster.meaning.band(0).name, raster.meaning.grid) == ("sst", None)


def geostationary(**axis):
    origin = {"longitude_of_projection_origin": 9.5, "perspective_point_height": HEIGHT}
    shape = {"semi_major_axis": 6_378_169.0, "semi_minor_axis": 6_356_583.8}
    return {"grid_mapping_name": "geostationary", **origin, **shape, **axis}


GEOS = f"+proj=geos +lon_0=9.5 +h={HEIGHT} +a=6378169 +b=6356583.8 +sweep="
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": 25.0,
    "latitude_of_projection_origin": 40.0,
    "longitude_of_central_meridian": 265.0,
    "earth_radius": 6_371_229.0,
}


@pytest.mark.parametrize(
    ("mapping", "units", "metres", "proj"),
    [
        (geostationary(sweep_angle_axis="x"), "rad", HEIGHT, GEOS + "x"),
        (geostationary(sweep_angle_axis="y"), "radians", HEIGHT, GEOS + "y"),
        (geostationary(fixed_angle_axis="x"), "m", 1, GEOS + "y"),
        (LAMBERT, "km", 1000, "+proj=lcc +lat_1=25 +lat_2=25 +lat_0=40 +lon_0=-95 +R=6371229"),
        ({"crs_wkt": pyproj.CRS(3413).to_wkt()}, "m", 1, "EPSG:3413"),
    ],
    ids=["goes", "meteosat", "fixed axis", "lambert", "wkt"],
)
def test_a_grid_mapping_puts_pixel_centres_where_proj_does(tmp_path, mapping, units, metres, proj):
    x, y = 2e6 + 3000 * LONGITUDES, 3e6 - 3000 * LATITUDES
    variables = {
        "x": ("x", x / metres, {"units": units}),
        "y": ("y", y / metres, {"units": units}),
        "map": ("", np.int32(0), mapping),
        "sst": ("y x", FIELD, {"grid_mapping": "map"}),
    }
    grid = raster_of(tmp_path, netcdf_bytes(variables)).meaning.grid
    expected = pyproj.Proj(proj)(x[6], y[3], inverse=True)
    assert place_of(grid, 6, 3) == pytest.approx(expected, abs=1e-6)
    assert len(grid.crs) < 100


def test_level_2_imagery_is_not_calibrated_twice(tmp_path):
    variables = {
        "DQF": ("y x", FIELD),
        "CMI": ("y x", FIELD, {"units": "K"}),
        "band_wavelength": ("band", [10.5]),
        **{f"planck_{name}": ("", 2.0) for name in ("fk1", "fk2", "bc1", "bc2")},
    }
    band = raster_of(tmp_path, netcdf_bytes(variables)).meaning.band(0)
    assert (band.name, band.units, band.wavelength, band.planck) == ("CMI", "K", 10.5, None)


def test_flags_and_bounds_do_not_rival_the_only_data(tmp_path):
    variables = {
        "lat": ("lat", LATITUDES, {"bounds": "edges"}),
        "edges": ("lat two", FIELD[:, :2]),
        "spread": ("lat lon", FIELD),
        "quality_level": ("lat lon", FIELD),
        "sst": ("lat lon", FIELD, {"ancillary_variables": "spread"}),
    }
    data = netcdf_bytes(variables)
    assert raster_of(tmp_path, data).meaning.band(0).name == "sst"
    assert raster_of(tmp_path, data, variable="spread").meaning.band(0).name == "spread"


def test_several_grids_are_listed_and_one_is_picked_by_name_or_path(tmp_path):
    data = netcdf_bytes({"wind/u": ("y x", FIELD), "wind/v": ("y x", -FIELD)})
    for name in ("v", "wind/v", "/wind/v", " V "):
        assert_identical(read_bytes(tmp_path, data, variable=name), -FIELD)
    for name in (None, "w"):
        with pytest.raises(InputError, match=r"--variable: wind/u, wind/v$"):
            read_bytes(tmp_path, data, variable=name)


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_one_of_several_times_must_be_picked_and_gives_its_own_time(tmp_path, flavour):
    series = noise((3, 1, 5, 7)).astype(np.int16)
    variables = {
        "time": ("time", [0.0, 6.0, 12.0], {"units": "hours since 2024-06-01 00:00:00 +02:00"}),
        "temp": ("time level y x", series),
    }
    start = {"time_coverage_start": "2024-05-31T22:00:00Z"}
    data = netcdf_bytes(variables, flavour, start, records="time")
    for name in ("temp[2]", "temp[2, 0]", "[2]"):
        raster = raster_of(tmp_path, data, variable=name)
        assert_identical(raster.samples, series[2, 0])
        assert raster.meaning.time == datetime(2024, 6, 1, 10, tzinfo=UTC)
    for name in (None, "temp", "temp[3]", "temp[-1]", "temp[]", "temp[0,0,0]"):
        with pytest.raises(InputError, match=r"time 0 to 2; .*--variable 'temp\[0\]'"):
            read_bytes(tmp_path, data, variable=name)
    with pytest.raises(InputError, match="truncated"):
        read_bytes(tmp_path, data[:-3], variable="temp[0]")


def test_dimensions_of_one_need_no_picking_wherever_they_stand(tmp_path):
    data = netcdf_bytes({"sst": ("time lat lon depth", FIELD[None, :, :, None])})
    assert_identical(read_bytes(tmp_path, data), FIELD)


def test_a_dimension_of_bands_becomes_channels(tmp_path):
    bands = noise((6, 5, 7), np.uint16)
    data = netcdf_bytes({"counts": ("band y x", bands)})
    assert_identical(read_bytes(tmp_path, data), np.moveaxis(bands, 0, 2))
    assert_identical(read_bytes(tmp_path, data, variable="counts[4]"), bands[4])


def test_plain_hdf5_is_placed_by_the_names_of_its_coordinates(tmp_path):
    arrays = {"a/rain": FIELD.astype(">f4"), "a/Latitude": LATITUDES, "lon": LONGITUDES, "s": "x"}
    raster = raster_of(tmp_path, hdf5_bytes(lambda file: file.update(arrays)))
    assert_identical(raster.samples, FIELD)
    grid = Grid("EPSG:4326", (1, 0, 9.5, 0, 1, -0.5))
    assert raster.meaning == Meaning(Colours.BANDS, (Band("rain"),), grid=grid)


def test_an_hdf5_colour_picture_is_an_ordinary_one(tmp_path):
    raster = raster_of(tmp_path, hdf5_bytes(lambda file: file.update(image=noise((5, 7, 3)))))
    assert_identical(raster.samples, noise((5, 7, 3)))
    assert raster.meaning == Meaning()


@pytest.mark.parametrize("flavour", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    ("dtype", "attributes", "expected"),
    [
        ("i2", {"valid_range": np.int16([0, 50])}, [-3, 100, 120]),
        ("f4", {"valid_min": np.float32(0)}, [-3]),
        ("i2", {"valid_max": np.int16(100), "scale_factor": 0.5}, [120]),
        ("i2", {"valid_range": [10.0, 60.0], "scale_factor": 0.5, "add_offset": 10.0}, [-3, 120]),
        ("i1", {"valid_range": np.int8([0, -6]), "_Unsigned": "true"}, [253]),
        ("i2", {"valid_range": np.int16([0, 9])}, []),
        ("i2", {"valid_range": np.int16([50, 0])}, []),
        ("i2", {"valid_range": "none"}, []),
    ],
    ids=["range", "least", "packed", "unpacked", "unsigned", "careless", "backward", "text"],
)
def test_flags_outside_the_valid_range_are_missing(tmp_path, flavour, dtype, attributes, expected):
    stored = np.array([*range(32), -3, 100, 120], dtype).reshape(5, 7)
    raster = raster_of(tmp_path, netcdf_bytes({"a": ("y x", stored, attributes)}, flavour))
    assert raster.samples.tobytes() == stored.tobytes()
    assert raster.samples[missing(raster)].tolist() == expected
