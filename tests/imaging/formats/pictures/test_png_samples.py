"""Without imagecodecs, a PNG has the same samples or is refused."""

import sys

import imagecodecs
import numpy as np
import pytest

from skydrip.imaging.errors import InputError
from skydrip.imaging.formats.pictures.png_samples import decode_png, encode_png16
from tests.support.picture_files import assert_identical, png_bytes

CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), 3: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
TRANSPARENCY = {0: bytes(2), 2: bytes(6), 3: b"\0\x80"}
KINDS = [
    (colour_type, depth, transparent)
    for colour_type, depths in DEPTHS.items()
    for depth in depths
    for transparent in (False, True)[: 1 + (colour_type in TRANSPARENCY)]
]


@pytest.fixture(autouse=True)
def slim(monkeypatch):
    # imagecodecs imports a codec at its first use, which it cannot do once it is hidden.
    assert imagecodecs.png_decode
    monkeypatch.setitem(sys.modules, "imagecodecs", None)


def png_of(colour_type, depth, transparent):
    """Make 8 x 8 pixels of noise, with a first row of zeros for the colour key to match."""
    random = np.random.default_rng(depth)
    rows = random.integers(0, 256, (8, depth * CHANNELS[colour_type]), np.uint8)
    rows[0] = 0
    chunks = {"PLTE": random.bytes(3 << depth)} if colour_type == 3 else {}
    if transparent:
        chunks["tRNS"] = TRANSPARENCY[colour_type]
    return png_bytes(8, 8, depth, colour_type, map(bytes, rows), **chunks)


@pytest.mark.parametrize(("colour_type", "depth", "transparent"), KINDS)
def test_each_kind_is_read_as_libpng_reads_it_or_is_refused(colour_type, depth, transparent):
    data = png_of(colour_type, depth, transparent)
    has_odd_key = colour_type == 0 and transparent and depth != 8
    if has_odd_key or (colour_type and depth == 16):
        with pytest.raises(InputError, match=r"imagecodecs.*pip install \."):
            decode_png(data)
    else:
        assert_identical(decode_png(data), imagecodecs.png_decode(data))


@pytest.mark.parametrize("shape", [(1, 1), (300, 1), (1, 7, 2), (513, 5, 3), (9, 4, 4)])
def test_all_16_bits_of_each_channel_are_written(shape):
    samples = np.random.default_rng(1).integers(0, 1 << 16, shape, np.uint16)[::-1]
    assert_identical(imagecodecs.png_decode(encode_png16(samples)), samples)
