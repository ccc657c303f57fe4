"""A small file of each format that is read, with the samples that it holds."""

import io
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
from PIL import Image

from tests.support.clip_files import drifting, write_scans, write_video
from tests.support.grid_files import (
    first_edition_grib,
    gdal_bytes,
    grib_bytes,
    hdf5_bytes,
    netcdf_bytes,
)
from tests.support.picture_files import animation_bytes, npy_bytes, pillow_bytes, tiff_bytes

FRAMES = drifting(3, 16, 24)
GREY, COLOUR = FRAMES[0], drifting(1, 16, 24, colour=True)[0]
COUNTS = 16 * GREY.astype(np.uint16) + 3
PASCALS = 100_000.0 + GREY


class Example(NamedTuple):
    make: Callable[[], bytes]
    samples: np.ndarray
    max_error: int = 0  # Of a lossy format.

    @property
    def is_clip(self):
        return self.samples.shape == FRAMES.shape


def _written(name, write):
    with tempfile.TemporaryDirectory() as folder:
        return write(Path(folder, name)).read_bytes()


def _netcdf(flavour):
    height, width = GREY.shape
    variables = {
        "lat": ("lat", 50.0 - np.arange(height), {"units": "degrees_north"}),
        "lon": ("lon", 10.0 + np.arange(width), {"units": "degrees_east"}),
        "rain": ("lat lon", COUNTS.astype(np.int16), {"units": "mm", "scale_factor": 0.01}),
    }
    return Example(lambda: netcdf_bytes(variables, flavour), COUNTS.astype(np.int16))


def _grib(packing):
    return Example(lambda: grib_bytes(PASCALS, "3 1", DATA_ENCODING=packing), PASCALS)


def _video(name, codec, layout, max_error):
    def write(path):
        return write_video(path, FRAMES, codec=codec, layout=layout)

    return Example(lambda: _written(name, write), FRAMES, max_error)


_JPEG = pillow_bytes(COLOUR, "JPEG", quality=95)
EXAMPLES = {
    "grey.png": Example(lambda: pillow_bytes(COUNTS, "PNG"), COUNTS),
    "animated.png": Example(lambda: animation_bytes(FRAMES, "PNG"), FRAMES),
    "colour.jpg": Example(lambda: _JPEG, np.asarray(Image.open(io.BytesIO(_JPEG))), 2),
    "animated.gif": Example(lambda: animation_bytes(FRAMES, "GIF"), FRAMES),
    "colour.webp": Example(lambda: pillow_bytes(COLOUR, "WEBP", lossless=True), COLOUR),
    "colour.bmp": Example(lambda: pillow_bytes(COLOUR, "BMP"), COLOUR),
    "colour.ppm": Example(lambda: pillow_bytes(COLOUR, "PPM"), COLOUR),
    "counts.jp2": Example(lambda: bytes(imagecodecs.jpeg2k_encode(COUNTS, level=0)), COUNTS),
    "floats.npy": Example(lambda: npy_bytes(GREY / 7), GREY / 7),
    "plain.tif": Example(lambda: tiff_bytes(COUNTS, compression="lzw"), COUNTS),
    "geo.tif": Example(lambda: gdal_bytes(COUNTS, compress="deflate"), COUNTS),
    "classic.nc": _netcdf("NETCDF3_CLASSIC"),
    "fourth.nc": _netcdf("NETCDF4"),
    "series.nc": Example(
        lambda: _written("series.nc", lambda path: write_scans(path, FRAMES, [0, 10, 20])), FRAMES
    ),
    "plain.h5": Example(
        lambda: hdf5_bytes(lambda file: file.create_dataset("counts", data=COUNTS)), COUNTS
    ),
    "first.grb": Example(lambda: first_edition_grib(GREY), GREY.astype(float)),
    "simple.grb2": _grib("SIMPLE_PACKING"),
    "jpeg2000.grb2": _grib("JPEG2000"),
    "h264.mp4": _video("h264.mp4", "libx264", "yuv420p", 30),
    "ffv1.mkv": _video("ffv1.mkv", "ffv1", "gray", 0),
}
