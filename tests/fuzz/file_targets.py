"""The parsers that we wrote for other people's files, through the public readers."""

import bz2
import gzip
import math
import zlib
from itertools import islice

from skydrip.codec import Rule
from skydrip.imaging.errors import SkydripError
from skydrip.imaging.formats import ReadOptions, find_world_file, open_clip, read_raster
from skydrip.imaging.formats.reading import raster_of
from tests.support.clip_files import gif_bytes
from tests.support.formats import COLOUR, EXAMPLES, GREY
from tests.support.picture_files import npy_bytes, pillow_bytes, png_bytes

from .subjects import MOST_SAMPLES, scratch

_PNG = b"\x89PNG\r\n\x1a\n"


def _saved(name, data):
    (path := scratch() / name).write_bytes(data)
    return path


def _sealed_png(data):
    """Put the check of each chunk right."""
    out, place = bytearray(data), len(_PNG)
    while (end := place + 8 + int.from_bytes(data[place : place + 4])) + 4 <= len(data):
        out[end : end + 4] = zlib.crc32(data[place + 4 : end]).to_bytes(4)
        place = end + 4
    return bytes(out)


def read_frames(data):
    path = _saved("file", _sealed_png(data) if data.startswith(_PNG) else data)
    with open_clip([path]) as clip:
        for frame in islice(clip.frames(), 8):
            width, height, channels, dtype = frame.scene.form
            if width * height * channels > MOST_SAMPLES:
                raise SkydripError("too large to be quick")
            samples = raster_of(frame.scene).samples
            assert samples.shape[:2] == (height, width)
            assert (samples.size, samples.dtype) == (width * height * channels, dtype)


def _examples(*suffixes):
    return [example.make() for name, example in EXAMPLES.items() if name.endswith(suffixes)]


def picture_files():
    yield from _examples(".png", ".gif", ".webp", ".bmp", ".ppm", ".jp2", ".npy", ".jpg", ".tif")
    yield b"P1 3 2 # ink\n1 0 1 0 1 0\n"
    yield b"P2 2 2 300\n1 2 3 299\n"
    yield b"P4 9 2\n\xff\x80\x55\0"
    yield b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 2\nMAXVAL 255\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\nabcd"
    yield b"Pf 2 1 -1.0\n" + bytes(8)
    yield npy_bytes(COLOUR[:3, :4].astype(">i2", order="F"))
    yield png_bytes(4, 1, 2, 3, [b"\x1b"], PLTE=bytes(range(12)), tRNS=b"\0\x80")
    patch = {"indices": [[2]], "at": (1, 0), "disposal": 3, "clear": 1, "palette": [(9, 8, 7)] * 3}
    yield gif_bytes(2, 2, COLOUR[1, :3], [{"indices": [[0, 1], [2, 0]]}, patch, patch])


def grib_files():
    yield from (messages := _examples(".grb", ".grb2"))
    yield b"HTXA50 KWBC 011200\r\r\n" + messages[0] + b"\r\r\n\x03"


def compressed_files():
    for compress in (lambda data: gzip.compress(data, mtime=0), bz2.compress):
        yield from map(compress, _examples(".npy", ".grb"))


def read_world(data):
    picture = _saved("chart.png", pillow_bytes(GREY, "PNG"))
    _saved("chart.pgw", data)
    grid = read_raster(picture, None, ReadOptions(world=find_world_file(picture))).meaning.grid
    assert all(map(math.isfinite, grid.transform))


def world_files():
    yield b"0.5\n0\n0\n-0.5\n10.25\n49.75\n"
    yield "0,25\r\n0\r\n0\r\n\u22120,25\r\n-80\r\n3e1\r\n\x1a".encode("utf-16")
    yield b"\xef\xbb\xbf1000 12.5 -.5 -1E+3 500000 4e6"


def read_route(data):
    Rule.parse(f"route:{_saved('route.gpx', data)}")


def route_files():
    for parent, kind in (("rte", "rtept"), ("trk", "trkpt"), ("g", "wpt")):
        places = (38.5, -28.6), (90, 179), (-38.5, 151.4), (-38.5, 151.4)
        points = "".join(f'<{kind} lat="{lat}" lon="{lon}"/>' for lat, lon in places)
        head = '<?xml version="1.0" encoding="UTF-8"?>'
        yield f"{head}<gpx><{parent}>{points}</{parent}></gpx>".encode()
