"""JPEG 2000, boxed or bare. OpenJPEG decodes it through imagecodecs, which keeps every bit."""

import io
import math
import struct
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.meaning import Colours
from skydrip.imaging.raster import Raster, RasterSpec

from ..damage import damaged, truncated
from ..source import InputFile, bare_meaning, checked_spec
from .geotiff import page_grid

KIND = "JPEG 2000"
CODESTREAM_START, CODESTREAM_END = b"\xff\x4f\xff\x51", b"\xff\xd9"
# This counts each channel's tiles. OpenJPEG sets up each of them before it reads any.
MOST_TILES = 65_535
MOST_BOXES = 1000
GEOTIFF_BOX = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
CMYK, YCC = b"\0\0\0\x0c", b"\0\0\0\x12"  # Colour spaces, as the "colr" box numbers them.

# The far corner, the near corner, the size and corner of the first tile, and the channels.
SIZES = struct.Struct(">8x8IH")


def read(source: InputFile) -> Raster:
    import imagecodecs

    source.choose(1, "frame")
    data = source.read(0, source.size)
    boxes = {b"jp2c": data} if data.startswith(CODESTREAM_START) else dict(_boxes(data))
    stream = boxes.get(b"jp2c", b"")
    spec, bits = declared_spec(stream)
    if not stream.rstrip(b"\0\r\n").endswith(CODESTREAM_END):
        raise truncated(KIND)
    header = dict(_boxes(boxes.get(b"jp2h", b"")))
    space = header.get(b"colr", b"")[3:]
    if palette := header.get(b"pclr"):
        checked_spec(spec.width, spec.height, palette[2], "u2")
        bits = 8
    # Given the boxes, imagecodecs would also apply a colour profile and turn inks into RGB.
    needs_boxes = palette or space == YCC or (b"cdef" in header and len(space) == 4)
    samples = imagecodecs.jpeg2k_decode(
        data if needs_boxes and space != CMYK else stream, planar=False
    )
    meaning = bare_meaning(Raster(samples).form, bits)
    if space == CMYK and samples.shape[2:] == (4,):
        meaning = replace(meaning, colours=Colours.CMYK)
    if geotiff := boxes.get(GEOTIFF_BOX):
        from tifffile import TiffFile

        with TiffFile(io.BytesIO(geotiff), is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff:
            meaning = replace(meaning, grid=page_grid(tiff.pages.first, source.options))
    return Raster(samples, meaning)


def declared_spec(stream: bytes) -> tuple[RasterSpec, int]:
    """Return a codestream's checked spec, and its bits to a sample."""
    if len(stream) < SIZES.size:
        raise truncated(KIND)
    if not stream.startswith(CODESTREAM_START):
        raise damaged(KIND, "its codestream has no header")
    right, bottom, left, top, across, down, _, _, channels = SIZES.unpack_from(stream)
    depths = stream[SIZES.size : SIZES.size + 3 * channels : 3]
    if len(depths) < channels:
        raise truncated(KIND)
    bits = max((depth & 0x7F for depth in depths), default=0) + 1
    if bits > 31 or len(set(depths)) > 1:
        raise InputError(f"the {KIND} has over 31 bits, or a mix of depths; convert it to TIFF")
    sign = "i" if depths and depths[0] & 0x80 else "u"
    dtype = np.dtype(f"{sign}{1 if bits <= 8 else 2 if bits <= 16 else 4}")
    spec = checked_spec(right - left, bottom - top, channels, dtype)
    if math.ceil(spec.width / across) * math.ceil(spec.height / down) * channels > MOST_TILES:
        raise LimitError(f"the {KIND} has over {MOST_TILES:,} tiles; save it with larger ones")
    return spec, bits


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield each box's name, or its UUID, and its body."""
    start = 0
    for _ in range(MOST_BOXES):
        if len(data) < start + 8:
            return
        length, name = struct.unpack_from(">I4s", data, start)
        body = start + 8
        if length == 1:
            length, body = int.from_bytes(data[body : body + 8]), body + 8
        end = start + length if length else len(data)
        if end > len(data):
            raise truncated(KIND)
        if name == b"uuid":
            name, body = data[body : body + 16], body + 16
        yield name, data[body:end]
        start = end
