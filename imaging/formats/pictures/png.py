"""PNG. libpng decodes it, through imagecodecs, because Pillow cuts 16-bit colour to 8 bits."""

import struct
import zlib
from collections.abc import Iterator

from skydrip.imaging.errors import LimitError
from skydrip.imaging.frames import Clip
from skydrip.imaging.raster import Raster

from ..damage import damaged, truncated
from ..source import InputFile, checked_spec
from .apng import SIGNATURE, animation_of
from .orientation import exif_orientation, upright
from .png_samples import decode_png

LIBPNG_MAX_SIDE = 1_000_000

CHUNK_HEAD = struct.Struct(">I4s")  # The length of the body, and the chunk's type.
CHUNK_CHECKSUM = struct.Struct(">I")
HEADER = struct.Struct(">IIBB3x")  # Width, height, depth and colour type; libpng checks the rest.
CHANNELS = {0: 1, 2: 3, 3: 3, 4: 2}  # By colour type.


def read(source: InputFile) -> Raster | Clip:
    """Read a PNG.

    libpng expands palettes, colour keys and depths under 8 bits, and applies no gamma.
    """
    data = source.read(0, source.size)
    if not data.startswith(SIGNATURE) and len(data) >= len(SIGNATURE):
        raise damaged("PNG", "its signature was changed, as by a transfer in text mode")
    chunks = checked_chunks(memoryview(data))
    kind, header = next(chunks)
    if kind != b"IHDR" or len(header) != HEADER.size:
        raise damaged("PNG", "it has no header")
    width, height, depth, colour_type = HEADER.unpack(header)
    checked_spec(width, height, CHANNELS.get(colour_type, 4), "u2" if depth == 16 else "u1")
    check_sides(width, height)
    bodies = dict(chunks)
    if b"IDAT" not in bodies:
        raise damaged("PNG", "it has no pixels")
    orientation = exif_orientation(bytes(bodies.get(b"eXIf", b"")))
    if b"fdAT" in bodies:
        chunks = checked_chunks(memoryview(data))
        return animation_of(bytes(header), chunks, orientation).wanted(source)
    source.choose(1, "frame")
    return Raster(upright(decode_png(data), orientation))


def check_sides(width: int, height: int) -> None:
    if max(width, height) > LIBPNG_MAX_SIDE:
        raise LimitError(f"a PNG may have {LIBPNG_MAX_SIDE:,} pixels on a side; use TIFF")


def checked_chunks(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Yield each chunk's type and body, after checking them.

    libpng would just skip a damaged transparency chunk.
    """
    start, kind = len(SIGNATURE), b""
    while kind != b"IEND":
        body = start + CHUNK_HEAD.size
        if body > len(data):
            raise truncated("PNG")
        length, kind = CHUNK_HEAD.unpack_from(data, start)
        end = body + length
        if end + CHUNK_CHECKSUM.size > len(data):
            raise truncated("PNG")
        if zlib.crc32(data[body:end], zlib.crc32(kind)) != CHUNK_CHECKSUM.unpack_from(data, end)[0]:
            raise damaged("PNG", f"the chunk at byte {start:,} fails its checksum")
        yield kind, data[body:end]
        start = end + CHUNK_CHECKSUM.size
