"""How blocks, tiles and tables are compressed for storage.

Decoders raise `ValueError` unless the data gives exactly the shape that was asked for.
"""

import math
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import DTypeLike, NDArray

from skydrip.codec.coding.source import BLOCK_SHAPE
from skydrip.codec.kernels.constants import Ints
from skydrip.imaging.raster import Samples

ZSTD_LEVEL = 1  # Level 3 is slower and no smaller on coefficients.


def encode_array(array: NDArray[Any]) -> bytes:
    """Compress all the lowest bytes, then all the next, since the high ones are mostly zero."""
    little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    by_byte = little.reshape(-1, 1).view(np.uint8).T
    return bytes(imagecodecs.zstd_encode(by_byte.tobytes(), level=ZSTD_LEVEL))


def decode_array(data: bytes, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    little = np.dtype(dtype).newbyteorder("<")
    try:
        plain = imagecodecs.zstd_decode(data, out=math.prod(shape) * little.itemsize)
    except imagecodecs.ZstdError as error:
        raise ValueError(error) from error
    by_byte = np.frombuffer(plain, np.uint8).reshape(little.itemsize, math.prod(shape))
    return np.stack(list(by_byte), axis=1).view(little).astype(dtype).reshape(shape)


def encode_block(block: Ints) -> bytes:
    """Drop the low bits that are zero throughout, fold the sign in, and use the narrowest type."""
    used_bits = int(np.bitwise_or.reduce(block, axis=None))
    shift = max(0, (used_bits & -used_bits).bit_length() - 1)
    values = block >> shift
    folded = (values << 1 ^ values >> 31).view(np.uint32)
    narrow = folded.astype(np.min_scalar_type(folded.max()))
    return bytes([shift, narrow.itemsize]) + encode_array(narrow)


def decode_block(data: bytes) -> Ints:
    shift, width = data[:2]
    if shift > 31 or width not in (1, 2, 4):
        raise ValueError("not a block")
    folded = decode_array(data[2:], BLOCK_SHAPE, f"u{width}").astype(np.uint32)
    block: Ints = ((folded >> 1 ^ -(folded & 1)) << shift).view(np.int32)
    return block


def encode_tile(tile: Samples) -> bytes:
    """Compress the difference of each row from the one above, modulo the type's range."""
    return encode_array(np.diff(tile, axis=0, prepend=np.zeros_like(tile[:1])))


def decode_tile(data: bytes, shape: tuple[int, ...], dtype: DTypeLike) -> Samples:
    tile: Samples = np.cumsum(decode_array(data, shape, dtype), axis=0, dtype=dtype)
    return tile
