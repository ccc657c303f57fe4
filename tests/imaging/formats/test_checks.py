"""What any reader hands back is checked, and a fault of ours is not the file's."""

import sys

import numpy as np
import pytest
import rasterio

from skydrip.imaging.errors import InputError
from skydrip.imaging.formats import open_clip
from skydrip.imaging.formats.damage import ReaderError
from tests.support.clip_files import drifting, write_video
from tests.support.grib_files import message
from tests.support.grid_files import gdal_bytes, netcdf_bytes
from tests.support.picture_files import noted, npy_bytes, raster_of

RAMP = np.linspace(-1, 1, 600, dtype=np.float32).reshape(20, 30)


def field(name, units, values, **attributes):
    return netcdf_bytes({name: ("y x", values, {"units": units, **attributes})})


def patched(values, count, *odd):
    values = values.copy()
    values.flat[:count] = np.resize(odd, count)
    return values


@pytest.mark.parametrize(
    ("name", "units", "values"),
    [
        ("sst", "degC", 290 + 9 * RAMP),
        ("field", "Celsius", 290 + 0 * RAMP),
        ("air_temperature", "kelvin", 15 + 20 * RAMP),
        ("t2m", "K", -20 + 9 * RAMP),
        ("field", "degC", -500 + RAMP),
        ("sst", "K", (29_000 + 900 * RAMP).astype("i2")),  # Its scale is lost.
        ("sst", "K", 563 + 9 * RAMP),  # It was converted twice.
    ],
)
def test_an_impossible_temperature_is_refused(tmp_path, name, units, values):
    with pytest.raises(InputError, match=f"'{name}' is about .* {units}, which no weather is; "):
        raster_of(tmp_path, field(name, units, values))


@pytest.mark.parametrize(
    ("name", "units", "values", "attributes"),
    [
        ("bt", "K", patched(290 + RAMP, 30, *range(500, 1500, 50)), {}),
        ("bt", "K", patched(290 + RAMP, 2, 700), {}),
        ("fire_temperature", "K", 900 + 400 * RAMP, {}),
        ("theta", "K", 850 + 50 * RAMP, {}),
        ("sst_anomaly", "K", 3 * RAMP, {}),
        ("sses_bias", "kelvin", RAMP, {}),
        ("tas", "degC", -80 + RAMP, {}),
        ("sst", "K", patched(290 + RAMP, 500, -999), {"_FillValue": np.float32(-999)}),
        ("sst", "K", np.nan * RAMP, {}),
        ("sst", "K", (900 * RAMP).astype("i2"), {"scale_factor": 0.01, "add_offset": 273.15}),
    ],
)
def test_true_temperatures_pass_without_a_word(tmp_path, name, units, values, attributes):
    assert name not in noted(tmp_path, field(name, units, values, **attributes))[1]


@pytest.mark.parametrize(
    ("name", "values"), [("sst", 2 * RAMP), ("sst", 15 + RAMP), ("split_window", -5 + RAMP)]
)
def test_kelvins_that_may_be_a_difference_have_a_note(tmp_path, name, values):
    assert "unless it is a difference" in noted(tmp_path, field(name, "K", values))[1]


def test_an_unmarked_fill_has_a_note_until_it_is_named(tmp_path):
    data = field("sst", "K", patched(290 + RAMP, 500, -999))
    assert "samples of -999" in noted(tmp_path, data)[1]
    assert "-999" not in noted(tmp_path, data, nodata=-999)[1]


def test_a_large_picture_is_checked_too(tmp_path):
    with pytest.raises(InputError, match="no weather"):
        raster_of(tmp_path, field("sst", "degC", np.full((2100, 2100), 250, "u1")))


def test_a_grid_off_the_earth_is_refused_and_one_that_touches_the_poles_is_not(tmp_path):
    with pytest.raises(InputError, match=r"latitude -145.*off the Earth"):
        raster_of(tmp_path, gdal_bytes(RAMP, transform=rasterio.Affine(1, 0, 0, 0, -10, 50)))
    with pytest.raises(InputError, match="off the Earth"):
        raster_of(tmp_path, npy_bytes(RAMP), world="30 0 0 -30 4e5 5e6", crs="EPSG:4326")
    poles = rasterio.Affine(12, 0, -6, 0, -180 / 19, 90 + 90 / 19)
    assert raster_of(tmp_path, gdal_bytes(RAMP, transform=poles)).meaning.grid


def test_a_note_that_holds_for_some_files_says_which(tmp_path):
    paths = [tmp_path / name for name in "abc"]
    for day, (path, number) in enumerate(zip(paths, (1, 190, 190), strict=True), 1):
        path.write_bytes(message(RAMP, day=day, parameterNumber=number))
    with open_clip(paths, "abc") as some, open_clip(paths[1:]) as every:
        [note] = every.notes
        assert some.notes == (f"b and 1 more: {note}",)


@pytest.mark.parametrize("fault", [TypeError, AttributeError, ImportError])
def test_a_librarys_fault_is_not_blamed_on_the_video(tmp_path, monkeypatch, fault):
    def fail(*_, **__):
        raise fault("it has changed")

    write_video(path := tmp_path / "a.mp4", drifting(3))
    monkeypatch.setattr("av.open", fail)
    cause = rf"libraries failed .*{fault.__name__}: it has changed"
    with pytest.raises(ReaderError, match=cause), open_clip([path]):
        pass


@pytest.mark.parametrize("failure", ["ImportError", "RuntimeError", "ValueError"])
def test_a_library_that_does_not_load_is_not_blamed_on_the_file(tmp_path, monkeypatch, failure):
    data = message(RAMP)
    (tmp_path / "eccodes.py").write_text(f"raise {failure}('it is broken')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "eccodes")
    with pytest.raises(ReaderError, match=r"it is broken.*reinstall"):
        raster_of(tmp_path, data)
