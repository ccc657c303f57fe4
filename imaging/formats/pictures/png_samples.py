"""Samples to and from the bytes of a PNG: by libpng, or by Pillow and zlib in a slim install."""

import io
import struct
import zlib

import numpy as np

from skydrip.imaging.libraries import is_installed, require
from skydrip.imaging.raster import Samples

from .apng import SIGNATURE

_DEPTH_AT = 24  # The offset of the header's bit depth, which its colour type follows.
_GREY = 0
_COLOUR_TYPES = {1: _GREY, 2: 4, 3: 2, 4: 6}  # The key is the number of channels.
_UP_FILTER = 2
_ROWS_AT_ONCE = 256


def decode_png(data: bytes) -> Samples:
    """Decode a still, and expand its palette, its colour key and any depth under 8 bits."""
    if not is_installed("imagecodecs"):
        return _decode_by_pillow(data)
    import imagecodecs

    return imagecodecs.png_decode(data)


def encode_png16(samples: Samples) -> bytes:
    """Encode 16-bit samples of one to four channels, which Pillow cannot do."""
    if not is_installed("imagecodecs"):
        return _encode_by_zlib(samples)
    import imagecodecs

    # The encoder refuses the odd stride that a view may have on an axis of length one.
    rows = samples.ravel().reshape(samples.shape)
    # Its own guess of the size forgets each row's filter byte, and fails on narrow noise.
    room = (rows.nbytes + len(rows)) * 17 // 16 + 1024
    return bytes(imagecodecs.png_encode(rows, out=room))


def _decode_by_pillow(data: bytes) -> Samples:
    """Give the samples that libpng would, and refuse a file for which Pillow would not."""
    from PIL.PngImagePlugin import PngImageFile

    image = PngImageFile(io.BytesIO(data))
    depth, colour_type = data[_DEPTH_AT : _DEPTH_AT + 2]
    is_grey, has_alpha = colour_type == _GREY, image.has_transparency_data
    if depth == 16 and is_grey and not has_alpha:
        return np.array(image, np.uint16)
    if depth == 16 or (depth < 8 and is_grey and has_alpha):
        require("this kind of PNG", "imagecodecs")
    mode = "L" if is_grey or image.mode == "LA" else "RGB"
    return np.array(image.convert(mode + "A" * has_alpha))


def _encode_by_zlib(samples: Samples) -> bytes:
    from PIL.PngImagePlugin import putchunk

    height, width, channels = np.atleast_3d(samples).shape
    file, compressor = io.BytesIO(), zlib.compressobj()
    file.write(SIGNATURE)
    putchunk(file, b"IHDR", struct.pack(">IIBB3x", width, height, 16, _COLOUR_TYPES[channels]))
    above = np.zeros((1, 2 * width * channels), np.uint8)
    for top in range(0, height, _ROWS_AT_ONCE):
        strip = np.ascontiguousarray(samples[top : top + _ROWS_AT_ONCE], ">u2")
        rows = strip.reshape(len(strip), -1).view(np.uint8)
        filtered = np.insert(np.diff(rows, axis=0, prepend=above), 0, _UP_FILTER, axis=1)
        putchunk(file, b"IDAT", compressor.compress(filtered.tobytes()))
        above = rows[-1:]
    putchunk(file, b"IDAT", compressor.flush())
    putchunk(file, b"IEND")
    return file.getvalue()
