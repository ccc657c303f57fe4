"""NetCDF, HDF5, GeoTIFF and GRIB files made for a test, by libraries other than the readers'."""

import io
import struct
import tempfile
import warnings
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pyproj
import rasterio

from skydrip.imaging.formats import ReadOptions, open_clip

DEGREES = rasterio.Affine(0.5, 0, 10, 0, -0.5, 50)


def netcdf_bytes(variables, flavour="NETCDF4", attributes=None, records=None, **storage):
    """Each variable is (its dimensions' names, its stored values, and perhaps its attributes)."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "made.nc")
        with netCDF4.Dataset(path, "w", format=flavour) as file:
            file.setncatts(attributes or {})
            for name, (dimensions, values, *more) in variables.items():
                stored, own = np.asarray(values), dict(*more)
                for dimension, length in zip(dimensions.split(), stored.shape, strict=True):
                    if dimension not in file.dimensions:
                        file.createDimension(dimension, None if dimension == records else length)
                variable = file.createVariable(
                    name,
                    stored.dtype,
                    dimensions.split(),
                    fill_value=own.pop("_FillValue", None),
                    **(storage if stored.ndim > 1 else {}),
                )
                variable.set_auto_maskandscale(False)
                variable.setncatts(own)
                variable[...] = stored
        return path.read_bytes()


def hdf5_bytes(fill):
    data = io.BytesIO()
    with h5py.File(data, "w") as file:
        fill(file)
    return data.getvalue()


def gdal_bytes(samples, driver="GTiff", describe=None, **profile):
    bands = np.atleast_3d(samples).transpose(2, 0, 1)
    count, height, width = bands.shape
    profile = {"crs": "EPSG:4326", "transform": DEGREES, **profile}
    with warnings.catch_warnings(action="ignore"), rasterio.MemoryFile() as memory:
        with memory.open(
            driver=driver, width=width, height=height, count=count, dtype=bands.dtype, **profile
        ) as dataset:
            dataset.write(bands)
            if describe:
                describe(dataset)
        return memory.read()


def grib_bytes(samples, parameter="0 0", hours=0, **profile):
    """One message of edition 2, from noon on 1 June 2024. The default parameter is temperature."""
    return gdal_bytes(
        samples.astype(np.float32),
        "GRIB",
        IDS="CENTER=7 MASTER_TABLE=2 SIGNF_REF_TIME=1 REF_TIME=2024-06-01T12:00:00Z",
        PDS_PDTN=0,
        PDS_TEMPLATE_ASSEMBLED_VALUES=f"{parameter} 2 0 96 0 0 1 {hours} 1 0 0 255 0 0",
        **{"DISCIPLINE": 0, "DATA_ENCODING": "SIMPLE_PACKING", **profile},
    )


def grib_section(message, number):
    place = 16
    while message[place + 4] != number:
        place += int.from_bytes(message[place : place + 4])
    return place


def first_edition_grib(levels, declared=None):
    """Sea-level pressure in bytes, on whole degrees from 50 N, 10 E, at noon on 1 June 2024."""
    height, width = levels.shape
    product = bytes([0, 0, 28, 2, 7, 96, 255, 0x80, 2, 102, 0, 0, 24, 6, 1, 12, 0, 1])
    product += bytes([0, 0, 0, 0, 0, 0, 21, 0, 0, 0])
    corners = [(1000 * degrees).to_bytes(3) for degrees in (50, 10, 51 - height, 9 + width)]
    grid = b"\0\0\x20\0\xff\0" + struct.pack(">2H", *(declared or (width, height)))
    grid += b"%b%b\x80%b%b" % tuple(corners) + struct.pack(">2H5x", 1000, 1000)
    values = (12 + levels.size).to_bytes(3) + b"\x08" + bytes(6) + b"\x08" + levels.tobytes()
    body = product + grid + values + b"\0" + b"7777"
    return b"GRIB" + (8 + len(body)).to_bytes(3) + b"\1" + body


def place_of(grid, column, row):
    """The longitude and latitude of a pixel's centre."""
    a, b, c, d, e, f = grid.transform
    column, row = column + 0.5, row + 0.5
    to_degrees = pyproj.Transformer.from_crs(grid.crs, "EPSG:4326", always_xy=True)
    return to_degrees.transform(a * column + b * row + c, d * column + e * row + f)


def notes_of(folder, data, **options):
    """What a user is told of a file, a note to a line."""
    path = folder / "noted.dat"
    path.write_bytes(data)
    with open_clip([path], ["upload"], ReadOptions(**options)) as clip:
        return "\n".join(clip.notes)
