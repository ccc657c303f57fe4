"""A grid's time, fills and calibration are right, or a note says what was not understood."""

from datetime import UTC, datetime

import numpy as np
import pytest

from skydrip.imaging.display.units import values_of
from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import ReadOptions, open_clip, read_raster
from tests.support.grid_files import gdal_bytes, netcdf_bytes, notes_of
from tests.support.picture_files import assert_identical, raster_of

FIELD = 270 + np.arange(35, dtype=np.float32).reshape(5, 7)
AXES = {"lon": ("lon", np.arange(7.0)), "lat": ("lat", np.arange(5.0))}
NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)
AT_NOON = {"time_coverage_start": "2024-06-01T12:00Z"}
RUN = {"units": "hours since 2024-06-01", "standard_name": "forecast_reference_time"}


def grid(more=None, attributes=None, field=FIELD, **own):
    variables = {**AXES, "v": ("lat lon", field, own), **(more or {})}
    return netcdf_bytes(variables, "NETCDF3_CLASSIC", attributes)


def clock(count, units, **more):
    return {"time": ("", float(count), {"units": units, **more})}


@pytest.mark.parametrize(
    ("name", "time"),
    [("microradians.nc", "2024-06-01 12:00:20Z"), ("julian_lon_first.nc", "2016-08-11 23:30Z")],
)
def test_a_reported_file_has_its_time(shared_data, name, time):
    assert read_raster(shared_data / "cases" / name).meaning.time == datetime.fromisoformat(time)


@pytest.mark.parametrize(
    ("more", "attributes"),
    [
        (clock(0, "hours since 2024-06-01 06:00:00 -6:00"), {}),
        (clock(0, "Hour since 2024-6-1 12"), {}),
        (clock(30, "minutes since 20240601T113000Z"), {}),
        (clock(3.6e12, "nanoseconds since 2024-06-01T11:00:00 UTC"), {}),
        (clock(NOON.timestamp(), "seconds since 1970-01-01 00:00:00 0:00", calendar="julian"), {}),
        (clock(24 * (NOON.toordinal() + 1) + 12, "hours since 1-1-1 00:00:0.0"), {}),
        (clock(20240601.5, "day as %Y%m%d.%f"), {}),
        (clock(12, "hours since 2024-06-01"), {"time_coverage_start": "2024-05-01T00:00Z"}),
        (clock(725, "minutes since 2024-06-01"), AT_NOON),
        ({"time": ("", 6.0, RUN), "step": ("", 360.0, {"units": "minutes"})}, {}),
        ({}, {"start_date_time": "2024153120000"}),
        ({}, {"time_coverage_start": "20240601120000"}),
        ({}, {"nominal_product_time": "2024-06-01_12:00:00"}),
    ],
    ids=str,
)
def test_each_way_to_state_a_time_gives_that_time(tmp_path, more, attributes):
    assert raster_of(tmp_path, grid(more, attributes)).meaning.time == NOON


def test_a_day_of_the_year_is_not_taken_for_a_month(tmp_path):
    data = grid(attributes={"time_coverage_start": "2024011120020"})
    assert raster_of(tmp_path, data).meaning.time == datetime(2024, 1, 11, 12, 0, 20, tzinfo=UTC)


def test_the_steps_of_a_forecast_are_frames_at_their_valid_times(tmp_path):
    steps = {"time": ("", 6.0, RUN), "step": ("step", [0.0, 6.0], {"units": "hours"})}
    path = tmp_path / "run.nc"
    path.write_bytes(grid(steps | {"v": ("step lat lon", [FIELD, FIELD])}, AT_NOON))
    with open_clip([path]) as clip:
        assert [frame.scene.meaning.time.hour for frame in clip.frames()] == [6, 12]
        assert clip.notes == ()


@pytest.mark.parametrize(
    ("more", "attributes", "cause"),
    [
        (clock(3, "days since 2024-02-28", calendar="360_day"), {}, "calendar '360_day'"),
        (clock(739_000, "days since 0001-01-01", calendar="julian"), {}, "calendar 'julian'"),
        (clock(3, "months since 2024-01-01"), {}, "months since"),
        (clock(3, "hours since 2024-01-01 00:00 EST"), {}, "EST"),
        (clock(3, "dekads"), {}, "dekads"),
        (clock(np.nan, "hours since 2024-01-01"), {}, "is missing"),
        ({"time": ("", 6.0, RUN)}, {}, "which time its forecast is for"),
        ({"v": ("time lat lon", [FIELD, FIELD])}, AT_NOON, "times along 'time'"),
        ({}, {"time_coverage_start": "last Tuesday"}, "last Tuesday"),
        ({}, {}, "states no time"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_time_that_is_not_understood_is_left_out_with_a_note(tmp_path, more, attributes, cause):
    data = grid(more, attributes)
    assert raster_of(tmp_path, data, variable="v[1]" if "v" in more else None).meaning.time is None
    assert cause in notes_of(tmp_path, data)


@pytest.mark.parametrize(
    "own",
    [{"missing_value": "-999.f"}, {"missing_value": "-8888, -999"}, {"CodeMissingValue": "-999"}],
    ids=str,
)
def test_a_fill_in_another_spelling_is_missing_and_needs_no_note(tmp_path, own):
    data = grid(None, AT_NOON, np.where(FIELD > 300, -999, FIELD), **own)
    assert -999 in raster_of(tmp_path, data).meaning.band(0).fills
    assert notes_of(tmp_path, data) == ""


@pytest.mark.parametrize(
    ("field", "own", "cause"),
    [
        (FIELD, {"missing_value": "N/A"}, "fill 'N/A'"),
        (FIELD.astype("i2"), {"missing_value": 1e20}, "fill '1e+20'"),
        (np.where(FIELD > 300, -9999, FIELD), {}, "--nodata=-9999.0"),
        (FIELD, {"valid_range": np.float32([0, 280])}, "outside its valid range"),
    ],
    ids=["text", "impossible", "undeclared", "range"],
)
def test_fills_that_are_not_understood_get_a_note(tmp_path, field, own, cause):
    assert cause in notes_of(tmp_path, grid(None, AT_NOON, field, **own))


@pytest.mark.parametrize("own", [{"scale_factor": "see the manual"}, {"Slope": 0.01}], ids=str)
def test_counts_with_an_unknown_calibration_get_no_unit(tmp_path, own):
    data = grid(None, AT_NOON, units="K", **own)
    assert raster_of(tmp_path, data).meaning.band(0).units == ""
    assert f"calibration of 'v' in its attribute {next(iter(own))}" in notes_of(tmp_path, data)


def test_the_fcis_radiance_becomes_brightness_temperature(tmp_path):
    wavenumber, a, b, c1, c2 = 950.0, 0.999, 0.4, 1.191e-5, 1.4388
    terms = {"coefficient_wavenumber": wavenumber, "coefficient_a": a, "coefficient_b": b}
    terms |= {"constant_c1": c1, "constant_c2": c2}
    variables = {f"radiance_to_bt_conversion_{name}": ("", value) for name, value in terms.items()}
    radiance = c1 * wavenumber**3 / np.expm1(c2 * wavenumber / (a * FIELD + b))
    raster = raster_of(
        tmp_path, netcdf_bytes(variables | {"effective_radiance": ("y x", radiance)})
    )
    np.testing.assert_allclose(values_of(raster.meaning.band(0), raster.samples), FIELD, atol=1e-3)


def test_the_bands_of_a_goes_file_form_one_picture(shared_data):
    path = shared_data / "cases" / "goes_multiband.nc"
    both = read_raster(path, options=ReadOptions("CMI_C13, CMI_C08"))
    for channel, name in enumerate(("CMI_C13", "CMI_C08")):
        alone = read_raster(path, options=ReadOptions(name))
        assert_identical(both.samples[:, :, channel], alone.samples)
        assert both.meaning.band(channel) == alone.meaning.band(0)
        assert (both.meaning.grid, both.meaning.time) == (alone.meaning.grid, alone.meaning.time)


def wind_and_pressure():
    packing = {"units": "hPa", "scale_factor": 0.1, "add_offset": 900.0, "_FillValue": 270}
    return grid(
        {
            "time": ("time", [0.0, 12.0], {"units": "hours since 2024-06-01"}),
            "u": ("time lat lon", [FIELD / 8, FIELD / 16], {"units": "m/s"}),
            "p": ("time lat lon", np.int16([FIELD, FIELD + 1]), packing),
            "small": ("a b", FIELD[:2]),
        }
    )


def test_joined_variables_keep_their_own_calibration_in_each_frame(tmp_path):
    path = tmp_path / "run.nc"
    path.write_bytes(wind_and_pressure())
    with open_clip([path], options=ReadOptions("u,p")) as clip:
        assert [frame.scene.meaning.time.hour for frame in clip.frames()] == [0, 12]
    raster = read_raster(path, options=ReadOptions("u[1],p[1]"))
    assert_identical(raster.samples, np.dstack([FIELD / 16, FIELD + 1]))
    wind, pressure = raster.meaning.bands
    assert (wind.units, wind.scale, raster.meaning.time) == ("m/s", 1, NOON)
    assert (pressure.units, pressure.scale, pressure.fills) == ("hPa", 0.1, (270,))


@pytest.mark.parametrize(
    ("names", "cause"),
    [("v,small", "same grid"), ("u,v", "same times"), ("u,", "no name"), ("u,w", "no grid 'w'")],
)
def test_variables_that_cannot_be_joined_are_refused(tmp_path, names, cause):
    with pytest.raises(InputError, match=cause):
        notes_of(tmp_path, wind_and_pressure(), variable=names)


def test_a_geotiff_made_from_a_series_has_its_bands_time(tmp_path):
    def describe(dataset):
        start = {"NC_GLOBAL#time_coverage_start": "2024-05-01T00:00Z"}
        dataset.update_tags(**start, **{"time#units": "hours since 2024-06-01"})
        dataset.update_tags(1, NETCDF_DIM_time="12")

    data = gdal_bytes(FIELD, describe=describe)
    assert (raster_of(tmp_path, data).meaning.time, notes_of(tmp_path, data)) == (NOON, "")


def test_a_geotiff_of_measurements_says_what_is_unknown_and_a_picture_does_not(tmp_path):
    def describe(dataset):
        dataset.update_tags(time_coverage_start="teatime")

    notes = notes_of(tmp_path, gdal_bytes(np.where(FIELD > 300, -9999, FIELD), describe=describe))
    assert "'teatime' is not understood" in notes
    assert "looks like a fill" in notes
    assert notes_of(tmp_path, gdal_bytes(np.zeros((5, 7, 3), np.uint8))) == ""
