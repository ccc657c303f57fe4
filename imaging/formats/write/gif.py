"""An animated GIF, a frame at a time. Pillow's own writer would hold them all in memory."""

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from skydrip.imaging.errors import LimitError
from skydrip.imaging.raster import Samples

from .playing import Shown

MOST = 65_535  # Pixels on a side, and hundredths of a second for a frame.
SHORTEST = 2  # Browsers lengthen a frame of fewer hundredths of a second.
FOR_EVER = b"!\xff\x0bNETSCAPE2.0\x03\x01\0\0\0"
CLEAR = 2  # The disposal mode that lets the next frame be transparent where this is not.
COLOURS = 256


def write(pictures: Iterable[Shown], path: Path) -> None:
    """Write a GIF.

    Of a clip at over 50 frames a second, some are left out so that it keeps its pace.
    """
    elapsed = written = 0
    with path.open("wb") as file:
        for colours, lasts in pictures:
            height, width, _ = colours.shape
            if max(width, height) > MOST:
                raise LimitError(f"a GIF may have {MOST:,} pixels on a side; use .npy")
            if not elapsed:
                file.write(b"GIF89a" + struct.pack("<2HB2x", width, height, 0x70) + FOR_EVER)
            elapsed += lasts
            delay = round(elapsed / 10) - written
            if delay >= SHORTEST or not written:
                delay = max(delay, SHORTEST)
                written += delay
                image, settings = _indexed(colours)
                settings |= {"duration": 10 * min(delay, MOST), "disposal": CLEAR}
                file.writelines(GifImagePlugin.getdata(image, (0, 0), **settings))
        file.write(b";")


def _indexed(colours: Samples) -> tuple[Image.Image, dict[str, int]]:
    """Return a picture with a palette, which keeps the exact colours if they are few enough."""
    hidden = colours[..., 3] < 128
    opaque = colours | np.array([0, 0, 0, 255], np.uint8)
    packed = np.ascontiguousarray(opaque).view(np.uint32)[..., 0]
    room = COLOURS - bool(hidden.any())
    distinct = np.unique(packed[~hidden])
    if len(distinct) <= room:
        indices = np.searchsorted(distinct, packed).astype(np.uint8)
        palette = distinct.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    else:
        reduced = Image.fromarray(colours[..., :3]).quantize(room)
        indices, palette = np.array(reduced), bytes(reduced.getpalette() or ())[: 3 * room]
    settings: dict[str, int] = {"include_color_table": True}
    if hidden.any():
        indices[hidden] = settings["transparency"] = len(palette) // 3
        palette += bytes(3)
    image = Image.fromarray(indices)
    image.putpalette(palette)
    return image, settings
