"""Picture files made for a test, including ones that no library would write."""

import io
import struct
import zlib

import numpy as np
import tifffile
from PIL import Image

from skydrip.imaging.formats import ReadOptions, open_clip, read_raster


def noise(shape, dtype=np.uint8, levels=None):
    return np.random.default_rng(0).integers(0, levels or np.iinfo(dtype).max + 1, shape, dtype)


def png_bytes(width, height, depth, colour_type, rows, **chunks):
    """A PNG of unfiltered rows, with any further chunks ahead of them."""
    header = struct.pack(">IIBB3x", width, height, depth, colour_type)
    pixels = zlib.compress(b"".join(b"\0" + row for row in rows), 1)
    data = b"\x89PNG\r\n\x1a\n"
    for name, body in {"IHDR": header, **chunks, "IDAT": pixels, "IEND": b""}.items():
        named = name.encode() + body
        data += struct.pack(">I", len(body)) + named + struct.pack(">I", zlib.crc32(named))
    return data


def pillow_bytes(samples, kind, **options):
    file = io.BytesIO()
    Image.fromarray(samples).save(file, kind, **options)
    return file.getvalue()


def tiff_bytes(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, metadata=None, **options)
    return file.getvalue()


def npy_bytes(samples, **options):
    file = io.BytesIO()
    np.save(file, samples, **options)
    return file.getvalue()


def animation_bytes(frames, kind, **options):
    later = [Image.fromarray(frame) for frame in frames[1:]]
    return pillow_bytes(frames[0], kind, save_all=True, append_images=later, **options)


def raster_of(folder, data, **options):
    """A file's content, read under a name that says nothing of its format."""
    path = folder / "picture.dat"
    path.write_bytes(data)
    return read_raster(path, "upload", ReadOptions(**options))


def read_bytes(folder, data, **options):
    return raster_of(folder, data, **options).samples


def assert_identical(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


def noted(folder, data, **options):
    """The raster, and the notes of its clip as one text."""
    raster = raster_of(folder, data, **options)
    with open_clip([folder / "picture.dat"], None, ReadOptions(**options)) as clip:
        return raster, "\n".join(clip.notes)
