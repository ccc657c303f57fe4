"""GRIB fields have their right values, units, times and places."""

import struct
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import rasterio

from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import ReadOptions, read_raster
from skydrip.imaging.geo.projection import Projection
from tests.support.grib_files import (
    GAP,
    NORTHWARD,
    PROJECTED,
    TEMPERATURE,
    WESTWARD,
    corners,
    message,
    points_of,
)
from tests.support.grid_files import gdal_bytes, grib_section, place_of
from tests.support.picture_files import assert_identical, noted, raster_of

ROWS = 250 + np.arange(48.0).reshape(6, 8)
NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)


def value_at(raster, longitude, latitude):
    projection = Projection(raster.meaning.grid, raster.width, raster.height)
    columns, rows = projection.pixels(longitude, latitude)
    assert np.abs(np.array([columns, rows]) % 1 - 0.5).max() < 0.02
    return raster.samples[rows.astype(int), columns.astype(int)]


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("cases/signed_row_step.grb", (0, 44), (14, 37)),
        ("forecasts/zygrib-canaries-20130214.grb", (-30, 48), (12, 25)),
        ("cases/step_disagrees.grb2", (-180, 90), (175, -90)),
        ("cases/east_to_west.grb", (-40, 50), (-20, 40)),
        ("cases/cell_centres.grb2", (-175, 85), (175, -85)),
        ("cases/gaussian.grb", (0, 87.864), (-2.812, -87.864)),
    ],
)
def test_corners_are_where_the_file_says(shared_data, name, first, last):
    raster = read_raster(shared_data / name, options=ReadOptions("1"))
    projection = Projection(raster.meaning.grid, raster.width, raster.height)
    assert projection.places(0.5, 0.5) == pytest.approx(first, abs=1e-6)
    assert projection.places(raster.width - 0.5, raster.height - 0.5) == pytest.approx(last)


@pytest.mark.parametrize("name", ["east_to_west.grb", "cell_centres.grb2", "gaussian.grb"])
def test_every_value_is_where_eccodes_puts_it(shared_data, name):
    path = shared_data / "cases" / name
    raster, (longitudes, latitudes, values) = read_raster(path), points_of(path.read_bytes())
    zero = 273.15 if raster.meaning.band(0).units == "C" else 0
    assert value_at(raster, longitudes, latitudes) + zero == pytest.approx(values)


def test_files_that_gdal_misreads_have_their_values(shared_data):
    def read(name):
        return read_raster(shared_data / "cases" / name)

    assert value_at(read("signed_row_step.grb"), 7, 40) == 100_814
    assert read("quarter_hours.grb").meaning.time == datetime(2026, 12, 24, 1, tzinfo=UTC)
    kelvins = read("kelvin_2t.grb")
    assert (kelvins.meaning.band(0).units, 290 in kelvins.samples) == ("K", True)
    assert np.unique(read("second_order.grb").samples)[[0, -1]].tolist() == [200, 430]
    assert read("run_length.grb2").samples.tolist() == [[10] * 4, [20] * 4]


@pytest.mark.parametrize(
    "name",
    [
        "currents-atlantic-20230215.grb",
        "ecmwf-brittany-20260227.grb2",
        "gfs-ne-atlantic-20260304.grb2",
        "gfs-ww3-north-atlantic-20230312.grb",
        "gfswave-atlantic-20230823-one-step.grib2",
    ],
)
def test_what_gdal_reads_rightly_is_the_same_to_the_bit(shared_data, name):
    path = shared_data / "forecasts" / name
    with rasterio.open(path) as dataset:
        for number in (1, dataset.count):
            raster, tags = read_raster(path, options=ReadOptions(str(number))), dataset.tags(number)
            assert_identical(raster.samples, dataset.read(number))
            band = raster.meaning.band(0)
            assert band.name.split()[0] == tags["GRIB_ELEMENT"]
            assert f"[{band.units}]" == tags["GRIB_UNIT"]
            assert raster.meaning.grid.transform == dataset.transform[:6]
            assert raster.meaning.time.timestamp() == int(tags["GRIB_VALID_TIME"])


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("kind", PROJECTED)
def test_a_projected_grid_is_where_eccodes_puts_it(tmp_path, kind, edition):
    # Edition 2 is the oracle for both, since ecCodes overlooks the south pole's flag in edition 1.
    longitudes, latitudes, values = points_of(message(ROWS, 2, NORTHWARD, PROJECTED[kind]))
    grid = dict(PROJECTED[kind])
    if edition == 1 and kind != "mercator":
        grid.pop("LaDInDegrees", None)
    raster, notes = noted(tmp_path, message(ROWS, edition, NORTHWARD, grid, centre=98))
    assert np.array_equal(value_at(raster, longitudes, latitudes), values)
    assert (np.array_equal(raster.samples, ROWS), notes) == (True, "")


@pytest.mark.parametrize("crs", ["EPSG:32631", "EPSG:3035", "EPSG:5070", "EPSG:3031"])
def test_a_projection_that_gdal_writes_is_read(tmp_path, crs):
    transform = rasterio.Affine(2000, 0, 4e5, 0, -2000, 2e6)
    grid = raster_of(tmp_path, gdal_bytes(ROWS, "GRIB", crs=crs, transform=transform)).meaning.grid
    assert place_of(grid, 7, 5) == pytest.approx(place_of(type(grid)(crs, transform[:6]), 7, 5))


def test_meteosats_disc_is_placed_under_its_own_satellite(tmp_path):
    view = {"gridType": "space_view", "longitudeOfSubSatellitePointInDegrees": 45.5, "dx": 8}
    view |= {"Xp": 4000, "Yp": 4000, "orientationOfTheGrid": 0}
    raster = raster_of(tmp_path, message(np.ones((8, 8)), grid=view))
    assert place_of(raster.meaning.grid, 3.5, 3.5) == pytest.approx((45.5, 0), abs=1e-6)
    raster, notes = noted(tmp_path, message(np.ones((8, 8)), grid=view | {"dx": 500}))
    assert (raster.meaning.grid, "grid (space_view) is not understood" in notes) == (None, True)


def test_a_step_that_disagrees_with_the_corners_gives_way_with_a_note(tmp_path):
    grid = corners(ROWS.shape) | {"jDirectionIncrementInDegrees": 3.0}
    raster, notes = noted(tmp_path, message(ROWS, grid=grid))
    assert place_of(raster.meaning.grid, 7, 5) == pytest.approx((17, 45))
    assert "rows are 3 degrees apart, but its corners make that 1" in notes


@pytest.mark.parametrize(("mode", "noun"), [(NORTHWARD, "rows"), (WESTWARD, "columns")])
def test_corners_that_contradict_the_scanning_mode_are_refused(tmp_path, mode, noun):
    with pytest.raises(InputError, match=f"disagree on how its {noun} run"):
        raster_of(tmp_path, message(ROWS, mode=mode, grid=corners(ROWS.shape)))


def test_a_grid_past_the_pole_is_refused(tmp_path):
    with pytest.raises(InputError, match="latitude 95, which is off the Earth"):
        raster_of(tmp_path, message(ROWS, grid=corners(ROWS.shape, north=95)))
    past = PROJECTED["mercator"] | {"latitudeOfLastGridPointInDegrees": 95.0}
    with pytest.raises(InputError, match="corner at latitude 95"):
        raster_of(tmp_path, message(ROWS, 2, NORTHWARD, past))


@pytest.mark.parametrize(
    "sample", ["reduced_gg_pl_32_grib1", "reduced_gg_pl_32_grib2", "sh_ml_grib1"]
)
def test_a_reduced_or_spectral_grid_is_refused_by_name(tmp_path, sample):
    import eccodes

    data = eccodes.codes_get_message(eccodes.codes_grib_new_from_samples(sample))
    with pytest.raises(InputError, match="reduced, spectral"):
        raster_of(tmp_path, data)


def test_wind_along_a_projections_axes_says_so(tmp_path):
    wind = {"parameterCategory": 2, "parameterNumber": 2, "resolutionAndComponentFlags": 56}
    assert (
        "not to the east" in noted(tmp_path, message(ROWS, 2, 64, PROJECTED["lambert"], **wind))[1]
    )
    assert noted(tmp_path, message(ROWS, **wind))[1] == ""


@pytest.mark.parametrize(
    ("edition", "packing"),
    [
        *((1, packing) for packing in ("simple", "second_order", "ieee")),
        *((2, packing) for packing in ("simple", "second_order", "ieee", "jpeg", "ccsds")),
        (2, "complex_spatial_differencing"),
    ],
)
def test_any_packing_keeps_its_values_and_its_gaps(tmp_path, edition, packing):
    rows = np.where(ROWS % 7 == 0, GAP, ROWS + 9740)  # With 9999, which is the usual fill.
    rows[0, 0] = 9999
    raster = raster_of(tmp_path, message(rows, edition, packing=f"grid_{packing}"))
    missing = raster.meaning.missing(np.atleast_3d(raster.samples))[..., 0]
    assert np.array_equal(missing, rows == GAP)
    assert np.array_equal(raster.samples[~missing], rows[~missing])


def test_fields_of_one_message_share_its_bitmap_or_have_their_own_grids(tmp_path):
    rows = np.where(ROWS == 260, GAP, ROWS)
    first, second, third = (
        message(rows),
        message(np.where(rows == GAP, GAP, -rows)),
        message(ROWS[:2]),
    )
    body = first[16:-4] + second[grib_section(second, 4) : grib_section(second, 6)]
    body += struct.pack(">I2B", 6, 6, 254) + second[grib_section(second, 7) : -4]
    body += third[grib_section(third, 3) :]
    data = first[:8] + (16 + len(body)).to_bytes(8) + body
    assert_identical(
        raster_of(tmp_path, data, variable="2").samples, np.where(rows == GAP, 9999, -rows)
    )
    assert_identical(raster_of(tmp_path, data, variable="3").samples, ROWS[:2])


def test_a_first_edition_message_past_16_mib_is_read(tmp_path):
    rows = np.arange(2100.0 * 2100).reshape(2100, 2100)
    data = message(rows, 1, grid=corners(rows.shape, step=0.01), bitsPerValue=32)
    assert int.from_bytes(data[4:7]) != len(data)
    assert_identical(raster_of(tmp_path, data + message(ROWS, 1), variable="1").samples, rows)


def period(**keys):
    end = {"year": 2024, "month": 6, "day": 1, "hour": 18, "minute": 0, "second": 0}
    stated = {f"{part}OfEndOfOverallTimeInterval": number for part, number in end.items()}
    return {"productDefinitionTemplateNumber": 8, "forecastTime": 3, "lengthOfTimeRange": 3} | (
        {"typeOfTimeIncrement": 2} | stated | keys
    )


@pytest.mark.parametrize(
    ("edition", "keys", "minutes", "note"),
    [
        (1, {"unitOfTimeRange": 13, "P1": 5}, 75, ""),
        (1, {"unitOfTimeRange": 14, "P1": 5}, 150, ""),
        (1, {"unitOfTimeRange": 11, "P1": 2}, 720, ""),
        (1, {"unitOfTimeRange": 3, "P1": 2}, 61 * 1440, ""),
        (1, {"timeRangeIndicator": 4, "P1": 3, "P2": 6}, 360, ""),
        (1, {"timeRangeIndicator": 10, "P1": 1, "P2": 44}, 300 * 60, ""),
        (1, {"timeRangeIndicator": 123, "P1": 0, "P2": 24}, 0, "time range indicator 123"),
        (1, {"unitOfTimeRange": 99, "P1": 5}, None, "has no time"),
        (2, {"indicatorOfUnitOfTimeRange": 13, "forecastTime": 90}, 1.5, ""),
        (2, {"indicatorOfUnitOfTimeRange": 12, "forecastTime": 3}, 36 * 60, ""),
        (2, {"forecastTime": -2}, -120, ""),
        (2, {"second": 30}, 0.5, ""),
        (2, {"month": 13}, None, "has no time"),
        (2, period(), 360, ""),
        (2, period(monthOfEndOfOverallTimeInterval=0), 360, ""),
        (2, period(hourOfEndOfOverallTimeInterval=15), 180, "add up to 2024-06-01 18:00"),
    ],
)
def test_the_time_is_that_for_which_the_field_is_valid(tmp_path, edition, keys, minutes, note):
    raster, notes = noted(tmp_path, message(ROWS, edition, **keys))
    assert raster.meaning.time == (None if minutes is None else NOON + timedelta(minutes=minutes))
    assert (note in notes, bool(notes)) == (True, bool(note))


def surface(kind, value, factor=0, which="First"):
    numbers = {"typeOf": kind, "scaleFactorOf": factor, "scaledValueOf": value}
    return {f"{part}{which}FixedSurface": number for part, number in numbers.items()}


@pytest.mark.parametrize(
    ("edition", "keys", "name"),
    [
        (1, {"indicatorOfTypeOfLevel": 100, "level": 850}, "TMP 850 hPa"),
        (1, {"indicatorOfTypeOfLevel": 105, "level": 2}, "TMP 2 m"),
        (
            1,
            {"indicatorOfTypeOfLevel": 101, "topLevel": 50, "bottomLevel": 100},
            "TMP 500-1000 hPa",
        ),
        (1, {"indicatorOfTypeOfLevel": 1}, "TMP"),
        (2, surface(100, 40), "TMP 0.4 hPa"),
        (2, surface(106, 1, 1) | surface(106, 4, 1, "Second"), "TMP 0.1-0.4 m below ground"),
        (2, surface(7, 0), "TMP tropopause"),
    ],
)
def test_the_name_has_the_level_and_the_element_alone_picks_it(tmp_path, edition, keys, name):
    data = message(ROWS, edition) + message(ROWS, edition, **TEMPERATURE[edition], **keys)
    assert raster_of(tmp_path, data, variable="tmp").meaning.band(0).name == name


def test_a_published_field_names_its_level(shared_data):
    raster = read_raster(next(shared_data.glob("formats/grib/CMC*")))
    assert raster.meaning.band(0).name == "TMP 1 hPa"


@pytest.mark.parametrize(
    ("keys", "stored", "expected"),
    [
        ({}, 290, (16.85, "C")),
        ({"parameterNumber": 7}, 3, (3, "C")),  # The dew point's depression.
        ({"parameterNumber": 9}, -3, (-3, "C")),  # An anomaly.
        ({"typeOfGeneratingProcess": 7}, 3, (3, "C")),  # An analysis's error.
        ({"parameterCategory": 4, "parameterNumber": 4}, 290, (290, "K")),  # Brightness.
    ],
)
def test_a_temperature_agrees_with_its_unit(tmp_path, keys, stored, expected):
    raster = raster_of(tmp_path, message(ROWS - 250 + stored, **TEMPERATURE[2] | keys))
    assert (round(raster.samples[0, 0], 2), raster.meaning.band(0).units) == expected


def test_celsius_stored_as_kelvins_is_refused(tmp_path):
    with pytest.raises(InputError, match="C, which no weather is"):
        raster_of(tmp_path, message(ROWS - 260, **TEMPERATURE[2]))


@pytest.mark.parametrize(
    ("number", "band"), [(49, ("10fg", "m s**-1")), (210, ("SSRC", "J m**-2"))]
)
def test_eccodes_has_the_units_that_gdal_lacks_or_mistakes(tmp_path, number, band):
    data = message(ROWS, 1, centre=98, table2Version=128, indicatorOfParameter=number)
    found = raster_of(tmp_path, data).meaning.band(0)
    assert (found.name, found.units) == band


def test_an_unknown_element_has_a_note(tmp_path):
    raster, notes = noted(tmp_path, message(ROWS, parameterCategory=3, parameterNumber=190))
    assert (raster.meaning.band(0).units, "its unit is not known" in notes) == ("", True)


@pytest.mark.parametrize(
    "order", ["eccodes, pyproj, rasterio, netCDF4", "netCDF4, rasterio, pyproj"]
)
def test_eccodes_shares_a_process_that_ends_cleanly(tmp_path, order):
    (tmp_path / "a").write_bytes(message(ROWS, 2, NORTHWARD, PROJECTED["lambert"], "grid_jpeg"))
    script = f"""import {order}, pathlib
from skydrip.imaging.formats import read_raster
raster = read_raster(pathlib.Path("a"))
print(raster.samples.max(), pyproj.CRS(raster.meaning.grid.crs).is_projected)"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert (run.stdout, run.stderr) == ("297.0 True\n", "")


def test_a_system_without_fork_reads_grib(tmp_path, monkeypatch):
    monkeypatch.setattr("skydrip.imaging.isolation.parent.FORKS", False)
    assert_identical(raster_of(tmp_path, message(ROWS)).samples, ROWS)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize(
    ("rows", "scale", "is_noted"),
    [(np.full((6, 8), 250.0), 2, True), (np.full((6, 8), 250.0), 0, False), (ROWS, 2, False)],
    ids=["constant and scaled", "constant", "scaled"],
)
def test_a_constant_field_with_a_decimal_scale_gets_a_note_with_both_readings(
    tmp_path, edition, rows, scale, is_noted
):
    data = bytearray(message(rows, edition))
    place = 8 + 26 if edition == 1 else grib_section(data, 5) + 17
    data[place : place + 2] = scale.to_bytes(2)
    raster, notes = noted(tmp_path, bytes(data))
    if is_noted:
        assert "is constant and has a decimal scale" in notes
        assert "may be 2.5 in the file's unit, and not 250" in notes
    else:
        assert notes == ""
    assert raster.samples.min() == (2.5 if scale and not is_noted else 250)


def test_the_list_of_many_messages_leaves_room_for_the_remedy(shared_data):
    with pytest.raises(InputError) as refusal:
        read_raster(shared_data / "forecasts" / "gfs-biscay-20260306.grb2", "gfs-biscay.grb2")
    assert str(refusal.value)[:400].endswith("pick one with --variable, by number or element")
