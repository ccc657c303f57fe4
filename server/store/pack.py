"""A pack: one picture's chunks and their index, in one object that is read by byte range.

Chunks are numbered in this order: each component's blocks, then each layer's tiles by rows.
"""

import struct
import zlib
from collections.abc import Callable
from itertools import product
from typing import BinaryIO, NamedTuple

import numpy as np

from skydrip.codec.coding.formats import FORMATS, read_header
from skydrip.codec.coding.source import CODES, IDENTITY_SIZE, INDICES, KEYS, LAYERS, layer_of
from skydrip.codec.ingest import Method
from skydrip.codec.ingest.batches import Batch, Single
from skydrip.codec.kernels.constants import TILE, Ints, Longs, Words
from skydrip.codec.syntax.header import FIRST_FORMAT, Header
from skydrip.codec.syntax.histogram import LENGTHS
from skydrip.codec.syntax.varint import Reader, with_length
from skydrip.imaging.errors import DamagedError
from skydrip.imaging.raster import Samples, Scene

from ..errors import StoredDamageError, StoredVersionError
from .chunks import decode_array, encode_array, encode_block, encode_tile

MAGIC = b"DRIPPACK"
VERSION = 1  # It covers this layout, and the transform whose coefficients a pack holds.

# It holds the magic, the version, the picture's coded format less 1, and the index's location.
_PREAMBLE = struct.Struct("<8sBBQII")
_READ_BYTES = 8 << 20

Fetch = Callable[[int, int], bytes]  # It takes an offset and a size, and may give fewer bytes.


class ChunkLocation(NamedTuple):
    """Where a chunk lies. The checksum is kept here, so another chunk cannot pass for this one."""

    offset: int
    size: int
    checksum: int


class Index(NamedTuple):
    identity: bytes
    header: Header
    histogram: Words
    outlines: Longs
    locations: Longs  # It is [chunk, field of ChunkLocation], and all zero for a blank chunk.


class Numbering:
    """The number of each of a picture's chunks."""

    def __init__(self, header: Header) -> None:
        self._blocks = header.geometry.block_count
        # Each layer has its first chunk's number, and its count of tiles across.
        self._layers: dict[int, tuple[int, int]] = {}
        self.count = header.components * self._blocks
        levels = range(header.geometry.root if header.classes else 0)
        layers = [CODES, *[KEYS] * header.has_keys, *(INDICES + level for level in levels)]
        for frame, layer in product(range(header.frames), layers):
            tiles = layer_of(header, layer).bounds.coarser(TILE)
            self._layers[LAYERS * frame + layer] = self.count, tiles.width
            self.count += tiles.area

    def block(self, component: int, number: int) -> int:
        return int(component * self._blocks + number)

    def tile(self, layer: int, row: int, column: int) -> int:
        first, across = self._layers[layer]
        return int(first + row * across + column)


class _Writer:
    """Appends chunks to a file. They are numbered last, once the header names the layers."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.blocks: dict[tuple[int, int], ChunkLocation] = {}
        self.tiles: dict[tuple[int, int, int], ChunkLocation] = {}

    def append(self, data: bytes) -> ChunkLocation:
        return ChunkLocation(self._file.tell(), self._file.write(data), zlib.crc32(data))

    def keep_block(self, component: int, number: int, block: Ints) -> None:
        self.blocks[component, number] = self.append(encode_block(block))

    def keep_tile(self, layer: int, row: int, column: int, tile: Samples) -> None:
        self.tiles[layer, row, column] = self.append(encode_tile(tile))


def write_pack(
    picture: Scene | Batch,
    file: BinaryIO,
    progress: Callable[[float], None],
    method: Method = "auto",
) -> Index:
    """Decompose a picture into a file. `progress` gets the share done, and may raise to give up."""
    file.seek(_PREAMBLE.size)
    writer = _Writer(file)
    batch = picture if isinstance(picture, Batch) else Single(picture, method)
    identity, header, histogram, outlines = batch.decompose(writer, progress)
    numbering = Numbering(header)
    locations = np.zeros((numbering.count, len(ChunkLocation._fields)), np.int64)
    for block, location in writer.blocks.items():
        locations[numbering.block(*block)] = location
    for tile, location in writer.tiles.items():
        locations[numbering.tile(*tile)] = location
    fields = (
        header.to_bytes(),
        encode_array(histogram),
        encode_array(outlines),
        encode_array(locations),
    )
    index_location = writer.append(identity + b"".join(map(with_length, fields)))
    file.seek(0)
    file.write(_PREAMBLE.pack(MAGIC, VERSION, header.format - FIRST_FORMAT, *index_location))
    return Index(identity, header, histogram, outlines, locations)


def damaged(identity: bytes, cause: str) -> StoredDamageError:
    return StoredDamageError(
        f"the server's copy of picture {identity.hex()} is damaged ({cause}); upload it again"
    )


def read_checked(identity: bytes, fetch: Fetch, location: ChunkLocation) -> bytes:
    return _check(identity, fetch(location.offset, location.size), location)


def _check(identity: bytes, data: bytes, location: ChunkLocation) -> bytes:
    if len(data) < location.size:
        raise damaged(identity, "it ends too early")
    if zlib.crc32(data) != location.checksum:
        raise damaged(identity, "a checksum fails")
    return data


def read_index(identity: bytes, fetch: Fetch) -> Index:
    preamble = fetch(0, _PREAMBLE.size)
    if len(preamble) < _PREAMBLE.size or not preamble.startswith(MAGIC):
        raise damaged(identity, "it does not start as it should")
    _, version, later_format, *location = _PREAMBLE.unpack(preamble)
    if version != VERSION:
        raise StoredVersionError(
            f"picture {identity.hex()} is stored in version {version}, and this server reads "
            f"version {VERSION}; run the Skydrip that stored it, or upload it again"
        )
    if (coded_format := FIRST_FORMAT + later_format) not in FORMATS:
        raise StoredVersionError(
            f"picture {identity.hex()} is in format {coded_format}, which is unknown; "
            "upgrade Skydrip, or upload it again"
        )
    reader = Reader(read_checked(identity, fetch, ChunkLocation(*location)), "the index")
    try:
        index = _parse_index(reader, coded_format)
    except (DamagedError, ValueError) as error:
        raise damaged(identity, "its index cannot be read") from error
    if index.identity != identity:
        raise damaged(identity, "it holds another picture")
    return index


def verify(identity: bytes, fetch: Fetch) -> int:
    """Check the index and every chunk, in a few large reads. Returns the bytes of the chunks."""
    locations = sorted(
        ChunkLocation(*row) for row in read_index(identity, fetch).locations.tolist() if any(row)
    )
    start, span = 0, b""
    for location in locations:
        if location.offset + location.size > start + len(span):
            start, span = location.offset, fetch(location.offset, max(location.size, _READ_BYTES))
        _check(
            identity,
            span[location.offset - start : location.offset - start + location.size],
            location,
        )
    return sum(location.size for location in locations)


def _parse_index(reader: Reader, coded_format: int) -> Index:
    identity = reader.take(IDENTITY_SIZE)
    header_bytes, histogram, outlines, locations = (reader.take(reader.number()) for _ in range(4))
    reader.finish()
    header = read_header(Reader(header_bytes, "the stored header"), coded_format)
    return Index(
        identity,
        header,
        decode_array(
            histogram, (header.components, header.geometry.block_count, LENGTHS), np.uint16
        ),
        decode_array(outlines, (header.frames * header.geometry.block_count,), np.int64),
        decode_array(locations, (Numbering(header).count, len(ChunkLocation._fields)), np.int64),
    )
