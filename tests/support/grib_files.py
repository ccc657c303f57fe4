"""GRIB messages written by ecCodes for a test, and where ecCodes says that their values lie."""

import eccodes
import numpy as np

WESTWARD, NORTHWARD, BY_COLUMNS, ALTERNATING = 0x80, 0x40, 0x20, 0x10
GAP = 1e20  # A value that the bitmap leaves out.
PRESSURE = {
    1: {"table2Version": 2, "indicatorOfParameter": 2, "indicatorOfTypeOfLevel": 102, "level": 0},
    2: {"parameterCategory": 3, "parameterNumber": 1, "typeOfFirstFixedSurface": 101},
}
TEMPERATURE = {1: {"indicatorOfParameter": 11}, 2: {"parameterCategory": 0, "parameterNumber": 0}}


def in_scan_order(rows, mode):
    """From rows that run from the north and the west."""
    rows = rows[:: -1 if mode & NORTHWARD else 1, :: -1 if mode & WESTWARD else 1]
    lines = (rows.T if mode & BY_COLUMNS else rows).copy()
    if mode & ALTERNATING:
        lines[1::2] = lines[1::2, ::-1]
    return lines.ravel()


def corners(shape, north=50, west=10, step=1, mode=0, wrap=lambda longitude: longitude):
    """The keys of a grid in latitude and longitude."""
    latitudes = (north, north - step * (shape[0] - 1))[:: -1 if mode & NORTHWARD else 1]
    longitudes = (west, west + step * (shape[1] - 1))[:: -1 if mode & WESTWARD else 1]
    keys = {f"{axis}DirectionIncrementInDegrees": float(step) for axis in "ij"}
    for which, latitude, longitude in zip(("First", "Last"), latitudes, longitudes, strict=True):
        keys[f"latitudeOf{which}GridPointInDegrees"] = float(latitude)
        keys[f"longitudeOf{which}GridPointInDegrees"] = float(wrap(longitude))
    return keys


def message(rows, edition=2, mode=0, grid=None, packing=None, **keys):
    """By default NCEP's sea-level pressure from 50 N, 10 E, at noon on 1 June 2024."""
    grid = dict(grid or corners(rows.shape, mode=mode))
    handle = eccodes.codes_grib_new_from_samples(f"GRIB{edition}")
    first = {"deleteLocalDefinition": 1} if edition == 1 else {"numberOfDataPoints": rows.size}
    first |= {"centre": 7, "gridType": grid.pop("gridType", "regular_ll")}
    first |= {"Ni": rows.shape[1], "Nj": rows.shape[0], "scanningMode": mode}
    first |= {"dataDate": 20240601, "dataTime": 1200, "bitsPerValue": 16, "missingValue": GAP}
    first |= {"bitmapPresent": int((rows == GAP).any())}
    for settings in (first, grid, PRESSURE[edition], keys):
        for key, value in settings.items():
            eccodes.codes_set(handle, key, value)
    values = in_scan_order(rows.astype(np.float64), mode)
    eccodes.codes_set_values(handle, values)
    if packing:
        eccodes.codes_set(handle, "packingType", packing)
        eccodes.codes_set_values(handle, values)
    data = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return data


def points_of(data):
    """Longitudes, latitudes and values."""
    handle = eccodes.codes_new_from_message(data)
    points = [eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes", "values")]
    eccodes.codes_release(handle)
    return points


def _from(latitude, longitude, **keys):
    first = {"latitudeOfFirstGridPointInDegrees": latitude}
    return keys | first | {"longitudeOfFirstGridPointInDegrees": longitude}


_STEPS = {"DxInMetres": 40_000, "DyInMetres": 30_000}
# For 6 rows and 8 columns, from the south.
PROJECTED = {
    "lambert": _from(21.0, 237.0, gridType="lambert", LoVInDegrees=262.5, **_STEPS)
    | {"Latin1InDegrees": 38.5, "Latin2InDegrees": 38.5, "LaDInDegrees": 38.5},
    "southern lambert": _from(-50.0, 165.0, gridType="lambert", LoVInDegrees=175.0, **_STEPS)
    | {"Latin1InDegrees": -30.0, "Latin2InDegrees": -60.0, "LaDInDegrees": -30.0},
    "north polar": _from(40.0, 181.0, gridType="polar_stereographic", **_STEPS)
    | {"orientationOfTheGridInDegrees": 210.0, "LaDInDegrees": 60.0},
    "south polar": _from(-50.0, 20.0, gridType="polar_stereographic", **_STEPS)
    | {"orientationOfTheGridInDegrees": 100.0, "projectionCentreFlag": 128, "LaDInDegrees": -60.0},
    "mercator": _from(18.0, 179.0, gridType="mercator", DiInMetres=40_000, DjInMetres=30_000)
    | {"LaDInDegrees": 20.0, "latitudeOfLastGridPointInDegrees": 19.36}
    | {"longitudeOfLastGridPointInDegrees": 181.681},
    "rotated": corners((6, 8), 3, -4, 0.5, NORTHWARD)
    | {"gridType": "rotated_ll", "latitudeOfSouthernPoleInDegrees": -40.0}
    | {"longitudeOfSouthernPoleInDegrees": 10.0},
}
