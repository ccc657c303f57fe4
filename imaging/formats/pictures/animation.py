"""GIF and WebP, as one picture or as an animation."""

import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from skydrip.imaging.frames import Clip
from skydrip.imaging.raster import Raster, Samples

from ..source import InputFile
from . import gif
from .canvas import Animation, check_frame
from .orientation import exif_orientation, upright

if TYPE_CHECKING:
    from PIL.Image import Image


def read_gif(source: InputFile) -> Raster | Clip:
    from PIL.GifImagePlugin import GifImageFile

    if (animation := gif.animation_of(source)).count > 1:
        return animation.wanted(source)
    source.choose(1, "frame")
    source.file.seek(0)
    return Raster(colours_of(GifImageFile(source.file)))


def read_webp(source: InputFile) -> Raster | Clip:
    from PIL.WebPImagePlugin import WebPImageFile

    start = source.read(0, 30)
    source.require(8 + int.from_bytes(start[4:8], "little"))
    check_frame(*webp_size(start))
    source.file.seek(0)
    image = WebPImageFile(source.file)
    orientation = exif_orientation(image.info.get("exif", b""))

    def pictures() -> Iterator[tuple[Samples, int]]:
        for index in range(image.n_frames):
            image.seek(index)  # libwebp draws it over those before.
            picture = upright(np.asarray(image.convert("RGBA")), orientation)
            yield picture, image.info["duration"]

    if image.n_frames > 1:
        return Animation(image.n_frames, image.width * image.height, pictures).wanted(source)
    source.choose(1, "frame")
    return Raster(upright(colours_of(image), orientation))


def colours_of(image: "Image") -> Samples:
    """Return grey or RGB, with alpha if the picture has transparency of any kind."""
    image.load()
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    return np.asarray(image if image.mode == mode else image.convert(mode))


def webp_size(start: bytes) -> tuple[int, int]:
    """Return the width and height that the first 30 bytes declare."""
    if start[12:16] == b"VP8X":
        bits, field = int.from_bytes(start[24:30], "little"), 24
    elif start[12:16] == b"VP8L":
        bits, field = int.from_bytes(start[21:25], "little"), 14
    else:
        width, height = struct.unpack_from("<2H", start, 26)
        return width & 0x3FFF, height & 0x3FFF
    mask = (1 << field) - 1
    return (bits & mask) + 1, (bits >> field & mask) + 1
