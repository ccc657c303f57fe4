"""A pack: one picture's chunks and their index, in one object that is read by byte range.

Chunks are numbered: each channel's blocks, then the tiles of samples in raster order.
"""

import struct
import zlib
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

import numpy as np

from skydrip.codec.census import LENGTHS
from skydrip.codec.errors import DamagedError
from skydrip.codec.geometry import Geometry, geometry_of
from skydrip.codec.header import Header
from skydrip.codec.kernels.constants import Ints, Longs, Words
from skydrip.codec.quadtree import IDENTITY_SIZE, decompose, identify
from skydrip.codec.raster import Raster
from skydrip.codec.varint import Reader, with_length

from .chunks import decode_array, encode_array, encode_block, encode_tile
from .errors import StoredDamageError, StoredVersionError

MAGIC = b"DRIPPACK"
VERSION = 1  # Of this layout, and of the transform whose coefficients it holds.
TILE_SIDE = 128

# The magic, the version, and the place of the index.
_PREAMBLE = struct.Struct("<8sHQII")

Fetch = Callable[[int, int], bytes]  # At most so many bytes, from an offset.


class Place(NamedTuple):
    """Where a chunk lies. The checksum is kept here, so another chunk cannot pass for this one."""

    offset: int
    size: int
    checksum: int


class Index(NamedTuple):
    identity: bytes
    header: Header
    census: Words
    places: Longs  # [chunk, field of Place]. All zero for a block that is all zero.


def block_chunk(geometry: Geometry, channel: int, number: int) -> int:
    return int(channel * geometry.block_count + number)


def tile_chunk(geometry: Geometry, channels: int, row: int, column: int) -> int:
    across = geometry.bounds[0].coarser(TILE_SIDE).width
    return int(channels * geometry.block_count + row * across + column)


def _places_shape(geometry: Geometry, channels: int) -> tuple[int, int]:
    tiles = geometry.bounds[0].coarser(TILE_SIDE).area
    return channels * geometry.block_count + tiles, len(Place._fields)


def write_pack(raster: Raster, file: BinaryIO, check: Callable[[], None]) -> Index:
    """Decompose a raster into a file, a chunk at a time. `check` may raise to give up."""
    geometry = geometry_of(raster.width, raster.height)
    places = np.zeros(_places_shape(geometry, raster.channels), np.int64)

    def append(data: bytes) -> Place:
        check()
        return Place(file.tell(), file.write(data), zlib.crc32(data))

    def keep(channel: int, number: int, block: Ints) -> None:
        places[block_chunk(geometry, channel, number)] = append(encode_block(block))

    file.seek(_PREAMBLE.size)
    header, census = decompose(raster, keep)
    samples = np.atleast_3d(raster.samples)
    for row, column, area in header.bounds.squares(TILE_SIDE):
        tile = encode_tile(samples[area.slices])
        places[tile_chunk(geometry, raster.channels, row, column)] = append(tile)

    identity = identify(raster, header)
    fields = header.to_bytes(), encode_array(census), encode_array(places)
    index_place = append(identity + b"".join(map(with_length, fields)))
    file.seek(0)
    file.write(_PREAMBLE.pack(MAGIC, VERSION, *index_place))
    return Index(identity, header, census, places)


def damaged(identity: bytes, cause: str) -> StoredDamageError:
    return StoredDamageError(
        f"the server's copy of picture {identity.hex()} is damaged ({cause}); upload it again"
    )


def read_checked(identity: bytes, fetch: Fetch, place: Place) -> bytes:
    data = fetch(place.offset, place.size)
    if len(data) < place.size:
        raise damaged(identity, "it ends too early")
    if zlib.crc32(data) != place.checksum:
        raise damaged(identity, "a checksum fails")
    return data


def read_index(identity: bytes, fetch: Fetch) -> Index:
    preamble = fetch(0, _PREAMBLE.size)
    if len(preamble) < _PREAMBLE.size or not preamble.startswith(MAGIC):
        raise damaged(identity, "it does not start as it should")
    _, version, *place = _PREAMBLE.unpack(preamble)
    if version != VERSION:
        raise StoredVersionError(
            f"picture {identity.hex()} is stored in version {version}, and this server reads "
            f"version {VERSION}; run the Skydrip that stored it, or upload it again"
        )
    reader = Reader(read_checked(identity, fetch, Place(*place)), "the index")
    try:
        index = _parse_index(reader)
    except (DamagedError, ValueError) as error:
        raise damaged(identity, "its index cannot be read") from error
    if index.identity != identity:
        raise damaged(identity, "it holds another picture")
    return index


def _parse_index(reader: Reader) -> Index:
    identity = reader.take(IDENTITY_SIZE)
    header_bytes, census, places = (reader.take(reader.number()) for _ in range(3))
    reader.finish()
    header = Header.read(Reader(header_bytes, "the stored header"))
    return Index(
        identity,
        header,
        decode_array(census, (header.channels, header.geometry.block_count, LENGTHS), np.uint16),
        decode_array(places, _places_shape(header.geometry, header.channels), np.int64),
    )
