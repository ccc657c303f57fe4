"""Writes and reads what is held of a picture in decoded form."""

import contextlib
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.source import BLOCK_SHAPE, layer_of
from skydrip.codec.progression.held_ranges import MOST_RANGES, read_held_ranges, write_held_ranges
from skydrip.codec.progression.holdings import Holdings
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader, varints, with_length
from skydrip.imaging.errors import DamagedError

from .disk import load_checked, save_checked

MAGIC = b"DRIPS\x02"  # The last byte is the version.


def pack(values: np.ndarray) -> bytes:
    """Compress an array. Sorting its bytes by significance turns small numbers into runs of 0."""
    size = values.itemsize
    signed = values.ravel().view(f"i{size}")
    folded = (signed << 1 ^ signed >> 8 * size - 1).astype(f"<i{size}")
    byte_rows = folded.view(np.uint8).reshape(-1, size).T
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return with_length(packer.compress(byte_rows.tobytes()) + packer.flush())


def unpack(reader: Reader, kind: type[np.integer], shape: tuple[int, ...]) -> np.ndarray:
    size = np.dtype(kind).itemsize
    try:
        byte_rows = np.frombuffer(zlib.decompress(reader.take(reader.number())), np.uint8)
        folded = np.stack(list(byte_rows.reshape(size, -1)), 1).view(f"<u{size}").reshape(shape)
    except (zlib.error, ValueError) as error:
        raise reader.damaged("an array is malformed") from error
    values: np.ndarray = (folded >> 1 ^ -(folded & 1)).astype(kind)
    return values


def state_of(held: DecodedPicture) -> bytes:
    return b"".join(_parts(held))


def _parts(held: DecodedPicture) -> Iterator[bytes]:
    ranges = list(held.holdings.ranges)
    batches = [ranges[at : at + MOST_RANGES] for at in range(0, len(ranges), MOST_RANGES)]
    yield varints(len(batches), len(held.blocks), len(held.tiles))
    for batch in batches:
        yield with_length(write_held_ranges(held.header, batch))
    for key, block in held.blocks.items():
        yield varints(*key, int(held.peaks[key])) + pack(block)
    for place, tile in held.tiles.items():
        yield varints(*place) + pack(np.diff(tile, axis=1, prepend=np.zeros_like(tile[:, :1])))


def read_state(reader: Reader, header: Header) -> DecodedPicture:
    held, number = DecodedPicture(header), reader.number
    batches, blocks, tiles = number(), number(), number()
    stated = (
        read_held_ranges(header, Reader(reader.take(number()), reader.what)) for _ in range(batches)
    )
    held.holdings = Holdings(
        header, frozenset(held_range for batch in stated for held_range in batch)
    )
    for _ in range(blocks):
        channel, block = number(header.components - 1), number(header.geometry.block_count - 1)
        held.keep_block(channel, block, number(header.top), unpack(reader, np.int32, BLOCK_SHAPE))
    for _ in range(tiles):
        key = number(), number(), number()
        try:
            layer = layer_of(header, key[0])
        except IndexError as error:
            raise reader.damaged("a tile is of no layer") from error
        steps = unpack(reader, layer.dtype, layer.shape(layer.tile(*key[1:])))
        held.tiles[key] = steps.cumsum(axis=1, dtype=layer.dtype)
    return held


def save_snapshot(path: Path, state: bytes, journal: bytes) -> None:
    save_checked(path, MAGIC + varints(len(journal), zlib.crc32(journal)) + state)


def load_snapshot(path: Path, header: Header, journal: bytes) -> tuple[DecodedPicture, int] | None:
    """Return a snapshot and the length of `journal` that it stands for, or None if in doubt."""
    with contextlib.suppress(OSError, DamagedError):
        if reader := load_checked(path, MAGIC):
            length = reader.number(len(journal))
            if reader.number() == zlib.crc32(journal[:length]):
                return read_state(reader, header), length
    return None
