"""A pack: one picture's chunks and their index, in one object that is read by byte range.

Chunks are numbered: each channel's blocks, then each layer's tiles in raster order.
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
VERSION = 1  # Of this layout, and of the transform whose coefficients it holds.

# It holds the magic, the version, the picture's coded format less 1, and the index's location.
_PREAMBLE = struct.Struct("<8sBBQII")
_STRETCH = 8 << 20

Fetch = Callable[[int, int], bytes]  # At most so many bytes, from an offset.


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
    places: Longs  # [chunk, field of Place]. All zero for a chunk that is blank.


class Numbering:
    def __init__(self, header: Header) -> None:
        self._blocks = header.geometry.block_count
        self._layers: dict[int, tuple[int, int]] = {}  # Its first chunk, and its tiles across.
        self.count = header.components * self._blocks
        levels = range(header.geometry.root if header.classes else 0)
        layers = [CODES, *[KEYS] * header.has_keys, *(INDICES + level for level in levels)]
        for frame, layer in product(range(header.frames), layers):
            tiles = layer_of(header, layer).bounds.coarser(TILE)
            self._layers[LAYERS * frame + layer] = self.count, tiles.width
            self.count += tiles.area

    def block(self, channel: int, number: int) -> int:
        return int(channel * self._blocks + number)

    def tile(self, layer: int, row: int, column: int) -> int:
        first, across = self._layers[layer]
        return int(first + row * across + column)


class _Writer:
    """Chunks are numbered last, since only the header says which layers there are."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.blocks: dict[tuple[int, int], ChunkLocation] = {}
        self.tiles: dict[tuple[int, int, int], ChunkLocation] = {}

    def append(self, data: bytes) -> ChunkLocation:
        return ChunkLocation(self._file.tell(), self._file.write(data), zlib.crc32(data))

    def keep_block(self, channel: int, number: int, block: Ints) -> None:
        self.blocks[channel, number] = self.append(encode_block(block))

    def keep_tile(self, layer: int, row: int, column: int, tile: Samples) -> None:
        self.tiles[layer, row, column] = self.append(encode_tile(tile))


def write_pack(
    picture: Scene | Batch,
    file: BinaryIO,
    progress: Callable[[float], None],
    method: Method = "auto",
) -> Index:
    """Decompose it into a file. `progress` gets the share done, and may raise to give up."""
    file.seek(_PREAMBLE.size)
    writer = _Writer(file)
    batch = picture if isinstance(picture, Batch) else Single(picture, method)
    identity, header, histogram, outlines = batch.decompose(writer, progress)
    numbering = Numbering(header)
    places = np.zeros((numbering.count, len(ChunkLocation._fields)), np.int64)
    for block, place in writer.blocks.items():
        places[numbering.block(*block)] = place
    for tile, place in writer.tiles.items():
        places[numbering.tile(*tile)] = place
    fields = (
        header.to_bytes(),
        encode_array(histogram),
        encode_array(outlines),
        encode_array(places),
    )
    index_place = writer.append(identity + b"".join(map(with_length, fields)))
    file.seek(0)
    file.write(_PREAMBLE.pack(MAGIC, VERSION, header.format - FIRST_FORMAT, *index_place))
    return Index(identity, header, histogram, outlines, places)


def damaged(identity: bytes, cause: str) -> StoredDamageError:
    return StoredDamageError(
        f"the server's copy of picture {identity.hex()} is damaged ({cause}); upload it again"
    )


def read_checked(identity: bytes, fetch: Fetch, place: ChunkLocation) -> bytes:
    return _check(identity, fetch(place.offset, place.size), place)


def _check(identity: bytes, data: bytes, place: ChunkLocation) -> bytes:
    if len(data) < place.size:
        raise damaged(identity, "it ends too early")
    if zlib.crc32(data) != place.checksum:
        raise damaged(identity, "a checksum fails")
    return data


def read_index(identity: bytes, fetch: Fetch) -> Index:
    preamble = fetch(0, _PREAMBLE.size)
    if len(preamble) < _PREAMBLE.size or not preamble.startswith(MAGIC):
        raise damaged(identity, "it does not start as it should")
    _, version, later_format, *place = _PREAMBLE.unpack(preamble)
    if version != VERSION:
        raise StoredVersionError(
            f"picture {identity.hex()} is stored in version {version}, and this server reads "
            f"version {VERSION}; run the Skydrip that stored it, or upload it again"
        )
    if (coded_format := FIRST_FORMAT + later_format) not in FORMATS:
        raise StoredVersionError(
            f"picture {identity.hex()} is in format {coded_format}, which is unknown; "
            "upgrade Skydrip"
        )
    reader = Reader(read_checked(identity, fetch, ChunkLocation(*place)), "the index")
    try:
        index = _parse_index(reader, coded_format)
    except (DamagedError, ValueError) as error:
        raise damaged(identity, "its index cannot be read") from error
    if index.identity != identity:
        raise damaged(identity, "it holds another picture")
    return index


def verify(identity: bytes, fetch: Fetch) -> int:
    """Check the index and every chunk, in a few large reads. Returns the bytes of the chunks."""
    places = sorted(
        ChunkLocation(*row) for row in read_index(identity, fetch).places.tolist() if any(row)
    )
    start, stretch = 0, b""
    for place in places:
        if place.offset + place.size > start + len(stretch):
            start, stretch = place.offset, fetch(place.offset, max(place.size, _STRETCH))
        _check(identity, stretch[place.offset - start : place.offset - start + place.size], place)
    return sum(place.size for place in places)


def _parse_index(reader: Reader, coded_format: int) -> Index:
    identity = reader.take(IDENTITY_SIZE)
    header_bytes, histogram, outlines, places = (reader.take(reader.number()) for _ in range(4))
    reader.finish()
    header = read_header(Reader(header_bytes, "the stored header"), coded_format)
    return Index(
        identity,
        header,
        decode_array(
            histogram, (header.components, header.geometry.block_count, LENGTHS), np.uint16
        ),
        decode_array(outlines, (header.frames * header.geometry.block_count,), np.int64),
        decode_array(places, (Numbering(header).count, len(ChunkLocation._fields)), np.int64),
    )
