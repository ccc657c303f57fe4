"""A NetCDF grid lies where its producer means it to, or a note says why it has no place."""

import itertools

import numpy as np
import pyproj
import pytest

from skydrip.codec import decode, encode
from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import ReadOptions, read_raster
from skydrip.imaging.geo.bbox import regions_of
from skydrip.imaging.geo.box import Box
from skydrip.imaging.geo.projection import projection_of
from tests.support.grid_files import netcdf_bytes, notes_of, place_of
from tests.support.picture_files import assert_identical, raster_of

FIELD = np.arange(35, dtype=np.float32).reshape(5, 7)
X, Y = 200_000 + 20_000 * np.arange(7.0), 300_000 - 20_000 * np.arange(5.0)
HEIGHT = 35_785_831.0
CLASSIC = "NETCDF3_CLASSIC"
GEOS = {
    "grid_mapping_name": "geostationary",
    "perspective_point_height": HEIGHT,
    "longitude_of_projection_origin": 9.5,
    "sweep_angle_axis": "y",
}
GEOS_PROJ = f"+proj=geos +h={HEIGHT} +lon_0=9.5 +ellps=WGS84"
CONE = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=45 +lon_0=-20 +R=6370000"


def projected(mapping, x=X, y=Y, units="m", more=None, attributes=None, name="map"):
    variables = {
        "x": ("x", x, {"units": units}),
        "y": ("y", y, {"units": units}),
        **({name: ("", np.int32(0), mapping)} if mapping else {}),
        "v": ("y x", FIELD, {"grid_mapping": name} if mapping else {}),
    }
    return netcdf_bytes(variables | (more or {}), CLASSIC, attributes)


def assert_placed(grid, longitude, latitude, column=6, row=3, within=1e-6):
    east, north = place_of(grid, column, row)
    assert ((east - longitude + 180) % 360 - 180, north) == pytest.approx((0, latitude), abs=within)


def places(proj):
    longitudes, latitudes = pyproj.Proj(proj)(*np.meshgrid(X, Y), inverse=True)
    return {"lon": ("y x", longitudes), "lat": ("y x", latitudes)}


@pytest.mark.parametrize(
    ("name", "longitude", "latitude"),
    [
        ("false_easting_km.nc", -3, 49.653),
        ("polar_cf_1_11.nc", -45, 71.689),
        ("mtg_fci.nc", 10.076, 39.187),
        ("plain_lonlat_2d.nc", -20, 50),
        ("julian_lon_first.nc", -20, 40),
        ("microradians.nc", -86.236, 27.582),
    ],
)
def test_the_first_pixel_of_a_reported_file_is_in_place(shared_data, name, longitude, latitude):
    grid = read_raster(shared_data / "cases" / name).meaning.grid
    assert_placed(grid, longitude, latitude, 0, 0, 1e-3)


def test_rain_rate_is_centred_where_its_region_says(shared_data):
    path = min((shared_data / "loops" / "rain-rate").glob("*.nc"))
    raster = read_raster(path, options=ReadOptions("crr_intensity"))
    assert "+proj=geos" in raster.meaning.grid.crs
    assert_placed(raster.meaning.grid, 0, 42, raster.width // 2, raster.height // 2, 0.06)


def origin(latitude, longitude=-20.0):
    return {"latitude_of_projection_origin": latitude, "longitude_of_projection_origin": longitude}


MERIDIAN = {"longitude_of_central_meridian": -20.0}
MAPPINGS = [
    (
        "albers_conical_equal_area",
        {**origin(30), "standard_parallel": 40},
        "aea +lat_0=30 +lat_1=40 +lat_2=40",
    ),
    ("azimuthal_equidistant", origin(50), "aeqd +lat_0=50"),
    ("lambert_azimuthal_equal_area", origin(-50), "laea +lat_0=-50"),
    (
        "lambert_conformal_conic",
        {**origin(45), "standard_parallel": "30., 60."},
        "lcc +lat_0=45 +lat_1=30 +lat_2=60",
    ),
    ("lambert_cylindrical_equal_area", {**MERIDIAN, "standard_parallel": 30}, "cea +lat_ts=30"),
    ("mercator", {**MERIDIAN, "standard_parallel": 20}, "merc +lat_ts=20"),
    ("mercator", {**origin(0), "scale_factor_at_projection_origin": 0.9}, "merc +k=0.9"),
    ("orthographic", origin(40), "ortho +lat_0=40"),
    (
        "polar_stereographic",
        {**origin(-90), "standard_parallel": 71},
        "stere +lat_0=-90 +lat_ts=-71",
    ),
    (
        "polar_stereographic",
        {**origin(90), "scale_factor_at_projection_origin": 0.933},
        "stere +lat_0=90 +k=0.933",
    ),
    ("sinusoidal", MERIDIAN, "sinu"),
    ("stereographic", origin(60), "stere +lat_0=60"),
    (
        "transverse_mercator",
        {**origin(49), "scale_factor_at_projection_origin": 0.99},
        "tmerc +lat_0=49 +k=0.99",
    ),
    (
        "vertical_perspective",
        {**origin(10), "perspective_point_height": 5e6},
        "nsper +lat_0=10 +h=5e6",
    ),
]


@pytest.mark.parametrize(("kind", "terms", "proj"), MAPPINGS, ids=[m[2] for m in MAPPINGS])
def test_each_grid_mapping_has_its_false_origin_in_the_axes_unit(tmp_path, kind, terms, proj):
    false = {"false_easting": 500.0, "false_northing": -100.0, "earth_radius": 6_371_000.0}
    data = projected({"grid_mapping_name": kind, **terms, **false}, X / 1000, Y / 1000, "km")
    oracle = pyproj.Proj(f"+proj={proj} +lon_0=-20 +x_0=500000 +y_0=-100000 +R=6371000")
    assert_placed(raster_of(tmp_path, data).meaning.grid, *oracle(X[6], Y[3], inverse=True))


@pytest.mark.parametrize(
    ("terms", "proj"),
    [
        ({"earth_radius": 6371.229}, "+R=6371229"),
        ({"semi_major_axis": 6_370_000.0}, "+R=6370000"),
        ({"semi_major_axis": 6_370_000.0, "inverse_flattening": 0.0}, "+R=6370000"),
        ({"semi_major": 6_378_388.0, "semi_minor": 6_356_000.0}, "+a=6378388 +b=6356000"),
        ({"false_easting": 400_000.0}, "+ellps=WGS84 +x_0=400000"),
    ],
    ids=str,
)
def test_careless_sizes_are_read_as_they_are_meant(tmp_path, terms, proj):
    mapping = {"grid_mapping_name": "stereographic", **origin(60), **terms}
    grid = raster_of(tmp_path, projected(mapping, X / 1000, Y / 1000, "km")).meaning.grid
    oracle = pyproj.Proj(f"+proj=stere +lat_0=60 +lon_0=-20 {proj}")
    assert_placed(grid, *oracle(X[6], Y[3], inverse=True))


@pytest.mark.parametrize("names", [("rlon", "rlat"), ("lon", "lat")])
def test_a_rotated_pole_has_its_origin_opposite_the_pole(tmp_path, names):
    pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    variables = {
        names[0]: ("i", (np.arange(7.0) - 6) % 360, {"units": "degrees"}),
        names[1]: ("j", np.arange(5.0) - 3, {"units": "degrees"}),
        "pole": ("", np.int32(0), {"grid_mapping_name": "rotated_latitude_longitude", **pole}),
        "v": ("j i", FIELD, {"grid_mapping": "pole"}),
    }
    assert_placed(raster_of(tmp_path, netcdf_bytes(variables, CLASSIC)).meaning.grid, 10, 50)


@pytest.mark.parametrize(("name", "sign"), [("mtg_geos_projection", -1), ("map", 1)])
def test_only_the_fcis_x_grows_westward(tmp_path, name, sign):
    data = projected(GEOS, -X / HEIGHT, Y / HEIGHT, "radian", name=name)
    expected = pyproj.Proj(GEOS_PROJ)(-sign * X[6], Y[3], inverse=True)
    assert_placed(raster_of(tmp_path, data).meaning.grid, *expected)


@pytest.mark.parametrize(
    ("attributes", "proj"),
    [
        ({"gdal_projection": GEOS_PROJ}, GEOS_PROJ),
        (
            {"gdal_projection": "+proj=geos +a=6378.137 +b=6356.7523 +lon_0=9.5 +h=35785.831"},
            GEOS_PROJ,
        ),
        ({"proj4": "+init=epsg:3413"}, "EPSG:3413"),
        ({"crs": "EPSG:32630"}, "EPSG:32630"),
    ],
    ids=str,
)
def test_a_projection_in_the_files_attributes_is_used(tmp_path, attributes, proj):
    grid = raster_of(tmp_path, projected(None, attributes=attributes)).meaning.grid
    assert_placed(grid, *pyproj.Proj(proj)(X[6], Y[3], inverse=True))


@pytest.mark.parametrize("named", ["", "wgs84: lat lon map: x y"])
def test_the_mapping_of_the_axes_is_found(tmp_path, named):
    more = {"v": ("y x", FIELD, {"grid_mapping": named})}
    if named:
        more["wgs84"] = ("", np.int32(0), {"grid_mapping_name": "latitude_longitude"})
    grid = raster_of(tmp_path, projected(GEOS, more=more)).meaning.grid
    assert_placed(grid, *pyproj.Proj(GEOS_PROJ)(X[6], Y[3], inverse=True))


def test_wrf_is_placed_by_its_longitudes_and_latitudes(tmp_path):
    (_, east), (_, north) = places(CONE).values()
    variables = {
        "XLONG": ("Time j i", east[None].astype("f4"), {"units": "degree_east"}),
        "XLAT": ("Time j i", north[None].astype("f4"), {"units": "degree_north"}),
        "T2": ("Time j i", FIELD[None], {"coordinates": "XLONG XLAT"}),
    }
    cone = {"MAP_PROJ": 1, "TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": -20.0}
    grid = raster_of(tmp_path, netcdf_bytes(variables, CLASSIC, cone)).meaning.grid
    assert_placed(grid, east[3, 6], north[3, 6], within=1e-4)


def test_longitudes_and_latitudes_correct_axes_in_the_wrong_unit(tmp_path):
    data = projected({"proj4": CONE}, X / 1000, Y / 1000, "m", places(CONE))
    expected = pyproj.Proj(CONE)(X[6], Y[3], inverse=True)
    assert_placed(raster_of(tmp_path, data).meaning.grid, *expected)


def test_a_large_plain_grid_is_placed_though_land_has_no_coordinates(tmp_path):
    east, north = np.meshgrid((300 + np.arange(900) / 4) % 360, np.arange(450) / 8 - 20)
    east[:100, :300] = north[:100, :300] = -999
    variables = {"nav_lon": ("j i", east), "nav_lat": ("j i", north), "v": ("j i", east)}
    grid = raster_of(tmp_path, netcdf_bytes(variables)).meaning.grid
    assert grid.transform == (0.25, 0, -60.125, 0, 0.125, -20.0625)


def test_rows_spaced_as_mercators_are_placed(tmp_path):
    latitudes = np.degrees(np.arctan(np.sinh(0.5 + np.arange(5) / 4)))
    variables = {"lon": ("lon", 170 + 5 * np.arange(7.0)), "lat": ("lat", latitudes)}
    data = netcdf_bytes(variables | {"v": ("lat lon", FIELD)}, CLASSIC)
    assert_placed(raster_of(tmp_path, data).meaning.grid, 200, latitudes[3])


UNPLACED = {
    "'furlong' of the axis 'x'": lambda: projected(GEOS, units="furlong"),
    "only counts pixels": lambda: projected(GEOS, np.arange(7.0), np.arange(5.0), ""),
    "steps of 'x' are uneven": lambda: projected(GEOS, X**3 / 1e11),
    "mapping 'healpix'": lambda: projected({"grid_mapping_name": "healpix"}),
    "mapping 'stereographic'": lambda: projected({"grid_mapping_name": "stereographic"}),
    "disagrees": lambda: projected(GEOS, more=places("+proj=stere +lat_0=90 +R=6370000")),
    "no even grid": lambda: netcdf_bytes(
        {**places("+proj=stere +lat_0=90 +R=6370000"), "v": ("y x", FIELD)}, CLASSIC
    ),
    "no coordinates": lambda: netcdf_bytes({"v": ("y x", FIELD)}, CLASSIC),
}


@pytest.mark.parametrize("cause", UNPLACED)
def test_a_place_that_is_not_understood_is_left_out_with_a_note(tmp_path, cause):
    data = UNPLACED[cause]()
    grid = raster_of(tmp_path, data).meaning.grid
    assert not (grid and grid.crs)
    assert cause in notes_of(tmp_path, data)


def test_latitudes_off_the_earth_are_refused(tmp_path):
    north = ("lat", 80 + 5 * np.arange(5.0), {"units": "degrees_north"})
    variables = {"lon": ("lon", np.arange(7.0)), "lat": north, "v": ("lat lon", FIELD)}
    with pytest.raises(InputError, match="latitudes reach 100"):
        raster_of(tmp_path, netcdf_bytes(variables, CLASSIC))


def in_degrees(random, units, sign, west, flat):
    """Columns and rows of coordinates, from `west` eastward, that jump as the convention does."""
    step = random.choice([0.25, 1 / 12, 1.5])
    east = random.choice([-180, 0, 100]) + step * (np.arange(9) - random.integers(1, 8))
    north = random.uniform(-70, 60) + step * np.arange(6)
    stored = (east - west) % 360 + west
    angle = np.radians if units == "radians" else np.asarray
    own = {"units": units}, {"units": "radians" if units == "radians" else "degrees_north"}
    axes = angle(sign * stored).astype("f4"), angle(north).astype("f4")
    return ("lon", "lat"), axes, own, np.meshgrid(east, north), None, flat


def on_a_map(random, units, metres):
    x, y = (random.uniform(-2e6, 2e6) + 5000 * np.arange(count) for count in (9, 6))
    is_angle = "rad" in units or "deg" in units
    cone = {"grid_mapping_name": "lambert_conformal_conic", **origin(45), "earth_radius": 6.37e6}
    mapping = GEOS if is_angle else cone | {"standard_parallel": [30.0, 60.0]}
    truth = pyproj.Proj(GEOS_PROJ if is_angle else CONE)(*np.meshgrid(x, y), inverse=True)
    false = 1e5 / metres
    axes = x / metres + false, y / metres
    return (
        ("x", "y"),
        axes,
        [{"units": units}] * 2,
        truth,
        mapping | {"false_easting": false},
        False,
    )


KINDS = [
    *(
        (in_degrees, units, sign, west, flat)
        for units, sign in (("degrees_east", 1), ("degrees_west", -1), ("radians", 1))
        for west in (-180, 0)
        for flat in (False, True)
    ),
    *((on_a_map, *unit) for unit in (("m", 1), ("km", 1e3), ("100 km", 1e5), ("ft", 0.3048))),
    *((on_a_map, *unit) for unit in (("rad", HEIGHT), ("microradian", HEIGHT / 1e6))),
    (on_a_map, "degrees", HEIGHT * np.pi / 180),
]


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=[str(kind[1:]) for kind in KINDS])
def test_a_known_point_survives_every_order_convention_and_unit(tmp_path, seed):
    random, (make, *arguments) = np.random.default_rng(seed), KINDS[seed]
    for across, down, turned in itertools.product((1, -1), (1, -1), (False, True)):
        names, (x, y), own, (east, north), mapping, flat = make(random, *arguments)
        row, column = random.integers(6), random.integers(9)
        field = np.zeros((6, 9), np.int16)
        field[row, column] = 200
        order = "i j" if turned else "j i"

        def stored(values, across=across, down=down, turned=turned):
            return values[::down, ::across].T if turned else values[::down, ::across]

        axes = [("i", x[::across]), ("j", y[::down])]
        if flat:
            axes = [(order, stored(values)) for values in np.meshgrid(x, y)]
        variables = {name: (*axis, more) for name, axis, more in zip(names, axes, own, strict=True)}
        variables["v"] = (order, stored(field), {"grid_mapping": "map"})
        if mapping:
            variables["map"] = ("", np.int32(0), mapping)
        back = decode(encode(raster_of(tmp_path, netcdf_bytes(variables, CLASSIC)))).raster
        assert_identical(back.samples, stored(field))
        [[top, left]] = np.argwhere(back.samples)
        longitude, latitude = (east[row, column] + 180) % 360 - 180, north[row, column]
        assert_placed(back.meaning.grid, longitude, latitude, left, top, 1e-3)
        box = Box(
            (longitude + 179.997) % 360 - 180, latitude - 0.003, longitude + 0.003, latitude + 0.003
        )
        regions = regions_of(projection_of(back.meaning.grid, back.width, back.height), box)
        assert regions == ((left, top, left + 1, top + 1),)
