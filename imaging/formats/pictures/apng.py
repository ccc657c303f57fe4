"""The frames of an animated PNG. Pillow would get the alpha of a blended one wrong."""

import struct
import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from skydrip.imaging.errors import InputError
from skydrip.imaging.raster import Samples

from ..damage import damaged
from ..source import check_count
from .canvas import Animation, Disposal, Patch, check_frame, drawn
from .orientation import upright

SIGNATURE = b"\x89PNG\r\n\x1a\n"
# Width, height, left, top, the delay in seconds as a fraction, disposal and blending.
CONTROL = struct.Struct(">4x4I2H2B")
SEQUENCE_BYTES = 4
TO_RGBA = {1: [0, 0, 0], 2: [0, 0, 0, 1], 3: [0, 1, 2], 4: [0, 1, 2, 3]}  # By channels.


def animation_of(
    header: bytes, chunks: Iterable[tuple[bytes, memoryview]], orientation: object
) -> Animation:
    width, height, depth = struct.unpack_from(">IIB", header)
    if depth == 16:
        raise InputError("the PNG is animated and 16-bit; save its frames as stills")
    check_frame(width, height)
    shared = b""
    stored: list[tuple[memoryview, list[memoryview]]] = []
    for kind, body in chunks:
        if kind in (b"PLTE", b"tRNS"):
            shared += _chunk(kind, bytes(body))
        elif kind == b"fcTL":
            stored.append((body, []))
            check_count(len(stored))
        # A picture ahead of the first frame is only for viewers that cannot animate.
        elif kind in (b"IDAT", b"fdAT") and stored:
            stored[-1][1].append(body[SEQUENCE_BYTES:] if kind == b"fdAT" else body)
    if not stored:
        raise damaged("PNG", "its frames are not described")

    def patch(control: memoryview, parts: list[memoryview]) -> Patch:
        across, down, left, top, delay, unit, disposal, blends = CONTROL.unpack(control)
        if left + across > width or top + down > height:
            raise damaged("PNG", "a frame lies outside the picture")
        own = _chunk(b"IHDR", struct.pack(">II", across, down) + header[8:])
        colours = _colours(own + shared + _chunk(b"IDAT", b"".join(parts)))
        milliseconds = round(1000 * delay / (unit or 100))
        return Patch(colours, left, top, milliseconds, Disposal(disposal), bool(blends))

    def pictures() -> Iterator[tuple[Samples, int]]:
        for picture, delay in drawn(width, height, (patch(*frame) for frame in stored)):
            yield upright(picture, orientation), delay

    return Animation(len(stored), width * height, pictures)


def _colours(chunks: bytes) -> Samples:
    import imagecodecs

    samples = np.atleast_3d(imagecodecs.png_decode(SIGNATURE + chunks + _chunk(b"IEND", b"")))
    order = TO_RGBA[samples.shape[2]]
    colours = np.full((*samples.shape[:2], 4), 255, np.uint8)
    colours[..., : len(order)] = samples[..., order]
    return colours


def _chunk(kind: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
