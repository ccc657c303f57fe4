"""However a grid is stored, a known point keeps its place and its temperature."""

import random

import numpy as np
import pytest
import rasterio

from skydrip.codec import decode, encode
from skydrip.imaging.display.units import values_of, zero_of
from skydrip.imaging.geo.projection import Projection
from tests.support.grib_files import BY_COLUMNS, NORTHWARD, TEMPERATURE, WESTWARD, corners, message
from tests.support.grid_files import gdal_bytes, netcdf_bytes
from tests.support.picture_files import raster_of

CONVENTIONS = {
    "from 0": lambda longitude: longitude % 360,
    "from 180 W": lambda longitude: (longitude + 180) % 360 - 180,
    "running on": lambda longitude: longitude,
}
UNITS = {"K": 0, "kelvin": 0, "degK": 0, "degC": 273.15, "Celsius": 273.15, "degrees_C": 273.15}
SHAPE = (5, 12)


def as_grib(edition):
    def write(dice, kelvins, north, west, step, mode, wrap):
        grid = corners(SHAPE, north, west % 360 if edition == 2 else west, step, mode, wrap)
        if edition == 2:  # It has no negative longitudes.
            grid |= {key: value % 360 for key, value in grid.items() if key.startswith("lon")}
        # GDAL converts the first to Celsius, and leaves the other in kelvins.
        other = {"centre": 98, "table2Version": 128, "indicatorOfParameter": 167}
        element = dice.choice([TEMPERATURE[1], other]) if edition == 1 else TEMPERATURE[2]
        return message(kelvins, edition, mode, grid, **element)

    return write


def as_netcdf(dice, kelvins, north, west, step, mode, wrap):
    down, across = (-1 if mode & flag else 1 for flag in (NORTHWARD, WESTWARD))
    units = dice.choice(list(UNITS))
    values = kelvins[::down, ::across] - UNITS[units]
    axes, values = ("lon lat", values.T) if mode & BY_COLUMNS else ("lat lon", values)
    latitudes, longitudes = north - step * np.arange(5.0), wrap(west + step * np.arange(12.0))
    return netcdf_bytes(
        {
            "lat": ("lat", latitudes[::down], {"units": "degrees_north"}),
            "lon": ("lon", longitudes[::across], {"units": "degrees_east"}),
            "temp": (axes, values, {"units": units}),
        },
        "NETCDF3_CLASSIC",
    )


def as_geotiff(dice, kelvins, north, west, step, mode, wrap):
    units = dice.choice(list(UNITS))
    transform = rasterio.Affine(step, 0, wrap(west) - step / 2, 0, -step, north + step / 2)
    values = kelvins - UNITS[units]
    if mode & NORTHWARD:
        values, transform = values[::-1], transform * rasterio.Affine(1, 0, 0, 0, -1, SHAPE[0])
    if mode & WESTWARD:
        values, transform = values[:, ::-1], transform * rasterio.Affine(-1, 0, SHAPE[1], 0, 1, 0)
    if mode & BY_COLUMNS:
        values, transform = values.T, transform * rasterio.Affine(0, 1, 0, 1, 0, 0)
    return gdal_bytes(
        values, describe=lambda file: file.set_band_unit(1, units), transform=transform
    )


WRITERS = {"grib 1": as_grib(1), "grib 2": as_grib(2), "netcdf": as_netcdf, "geotiff": as_geotiff}


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("kind", WRITERS)
def test_a_known_point_survives_any_scan_order_convention_and_unit(tmp_path, kind, convention):
    dice = random.Random(kind + convention)
    for mode in range(0, 256, 16 if kind == "grib 2" else 32):
        # The whole Earth, across Greenwich or the antimeridian, or clear of both.
        step, west = dice.choice([(30, 0), (30, 15), (30, -180), (0.25, -1), (2, 170), (0.5, -70)])
        north = 60 if step == 30 else dice.randrange(-70, 90)
        row, column = dice.randrange(SHAPE[0]), dice.randrange(SHAPE[1])
        kelvins = np.full(SHAPE, 260.0)
        kelvins[row, column] = 300
        data = WRITERS[kind](dice, kelvins, north, west, step, mode, CONVENTIONS[convention])

        raster = decode(encode(raster_of(tmp_path, data))).raster

        band, case = raster.meaning.band(0), (mode, step, west)
        projection = Projection(raster.meaning.grid, raster.width, raster.height)
        x, y = projection.pixels(west + step * column, north - step * row)
        assert (x % 1, y % 1) == pytest.approx((0.5, 0.5), abs=0.01), case
        found = values_of(band, raster.samples[int(y), int(x)]) + zero_of(band)
        assert found == pytest.approx(300, abs=0.01), case
