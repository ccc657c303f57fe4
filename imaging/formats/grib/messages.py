"""Find and check the messages of a GRIB file. A decoder trusts the sizes that one declares."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.raster import RasterSpec

from ..damage import damaged, truncated
from ..pictures.jpeg2000 import declared_spec
from ..pictures.png import checked_chunks
from ..source import InputFile, checked_spec

MOST_FIELDS = 20_000
LONGEST_GAP = 1 << 12  # A bulletin's heading or padding may lie between messages.
END = b"7777"

LONG_MESSAGE = 1 << 23
HAS_GRID, HAS_BITMAP = 0x80, 0x40  # Flags of edition 1.
SPECTRAL_GRIDS = (50, 60, 70, 80)

LOCAL_SECTION, GRID_SECTION, PRODUCT_SECTION = 2, 3, 4
PACKING_SECTION, BITMAP_SECTION, DATA_SECTION = 5, 6, 7
OWN_BITMAP, EARLIER_BITMAP, NO_BITMAP = b"\0", b"\xfe", b"\xff"
JPEG_2000_PACKINGS = (40, 40_000)
PNG_PACKINGS = (41, 40_010)


class Span(NamedTuple):
    start: int
    length: int

    def read(self, source: InputFile, most: int | None = None) -> bytes:
        return source.read(self.start, min(self.length, most or self.length))


class Field(NamedTuple):
    """One grid of values. A message of edition 2 may hold several, which share sections."""

    edition: int
    message: Span
    # They go by number. Edition 1 has only the product's section here, as number 4.
    sections: dict[int, Span]


def find_fields(source: InputFile) -> list[Field]:
    fields: list[Field] = []
    place = 0
    while gap := source.read(place, min(LONGEST_GAP, source.size - place)):
        if not (found := re.search(rb"GRIB...[\x01\x02]", gap, re.DOTALL)):
            if re.search(rb"(GRIB.{0,3}|^GR?I?)\Z", gap, re.DOTALL):
                raise truncated(source.kind)
            place += max(1, len(gap) - 7) if len(gap) == LONGEST_GAP else len(gap)
            continue
        start = place + found.start()
        head = source.read(start, 16)
        length = _first_edition_length(source, start) if head[7] == 1 else int.from_bytes(head[8:])
        if length < len(head) or source.read(start + length - len(END), len(END)) != END:
            raise damaged(source.kind, f"the message at byte {start:,} has no end")
        message = Span(start, length)
        if head[7] == 1:
            product = Span(start + 8, int.from_bytes(head[8:11]))
            fields.append(Field(1, message, {PRODUCT_SECTION: product}))
        else:
            fields += _second_edition_fields(source, message)
        if len(fields) > MOST_FIELDS:
            raise LimitError(f"the GRIB file has over {MOST_FIELDS:,} messages; split it")
        place = start + length
    if not fields:
        raise damaged(source.kind, "it holds no values")
    return fields


def checked_message(source: InputFile, field: Field) -> tuple[bytes, RasterSpec]:
    """Return a message that holds this field alone, and the picture that it declares."""
    if field.edition == 1:
        spec = _check_first_edition(source, field)
        return field.message.read(source), spec
    spec = _check_second_edition(source, field)
    sections = {number: span.read(source) for number, span in field.sections.items()}
    return second_edition_message(field.message.read(source, 8), sections), spec


def second_edition_message(head: bytes, sections: dict[int, bytes]) -> bytes:
    """Join sections into a message. `head` is the first 8 bytes, which name the discipline."""
    length = 16 + sum(map(len, sections.values())) + len(END)
    return b"".join([head, length.to_bytes(8), *map(sections.__getitem__, sorted(sections)), END])


def _first_edition_length(source: InputFile, start: int) -> int:
    """Return a message's length.

    ECMWF counts a long message in 120s of bytes, and gives the excess as its data's length.
    """
    length = int.from_bytes(source.read(start + 4, 3))
    if length < LONG_MESSAGE:
        return length
    place, flags = start + 8, source.read(start + 15, 1)[0]
    for _ in range(1 + (flags & (HAS_GRID | HAS_BITMAP)).bit_count()):
        place += int.from_bytes(source.read(place, 3))
    excess = int.from_bytes(source.read(place, 3))
    return (length - LONG_MESSAGE) * 120 - excess + len(END) if excess < 120 else length


def _second_edition_fields(source: InputFile, message: Span) -> Iterator[Field]:
    latest: dict[int, Span] = {}
    bitmap = None
    for number, span in _sections(source, message):
        latest[number] = span
        if number == BITMAP_SECTION:
            indicator = span.read(source, 6)[5:]
            if indicator == OWN_BITMAP:
                bitmap = span
            elif indicator == EARLIER_BITMAP and bitmap:
                latest[number] = bitmap
        elif number == DATA_SECTION:
            if latest.keys() | {LOCAL_SECTION} != set(range(1, DATA_SECTION + 1)):
                raise damaged(source.kind, f"the message at byte {message.start:,} lacks a section")
            yield Field(2, message, dict(latest))


def _sections(source: InputFile, message: Span) -> Iterator[tuple[int, Span]]:
    start = message.start
    place, end = start + 16, start + message.length - len(END)
    for _ in range(7 * MOST_FIELDS):
        if place == end:
            return
        head = source.read(place, 5)
        length = int.from_bytes(head[:4])
        if not len(head) <= length <= end - place:
            break
        yield head[4], Span(place, length)
        place += length
    raise damaged(source.kind, f"the sections of the message at byte {start:,} do not add up")


def _check_first_edition(source: InputFile, field: Field) -> RasterSpec:
    product = field.sections[PRODUCT_SECTION]
    if not 8 <= product.length <= field.message.length - 22:
        raise damaged(source.kind, "its sections do not add up")
    grid = source.read(product.start + product.length, 10)
    width, height = int.from_bytes(grid[6:8]), int.from_bytes(grid[8:10])
    has_grid = product.read(source, 8)[7] & HAS_GRID
    if not has_grid or 0xFFFF in (width, height) or grid[5] in SPECTRAL_GRIDS:
        raise _not_a_grid()
    return checked_spec(width, height, 1, "f8")


def _check_second_edition(source: InputFile, field: Field) -> RasterSpec:
    grid, packed = (field.sections[n].read(source, 64) for n in (GRID_SECTION, PACKING_SECTION))
    points = int.from_bytes(grid[6:10])
    width, height = int.from_bytes(grid[30:34]), int.from_bytes(grid[34:38])
    if width * height != points:
        raise _not_a_grid()
    spec = checked_spec(width, height, 1, "f8")
    if int.from_bytes(packed[5:9]) > points:
        raise damaged(source.kind, "it has more values than grid points")
    if field.sections[BITMAP_SECTION].read(source, 6)[5:] not in (OWN_BITMAP, NO_BITMAP):
        raise InputError(
            "the GRIB message leaves out the bitmap that says where its values lie; "
            "get a copy that includes it"
        )
    packing, data = int.from_bytes(packed[9:11]), field.sections[DATA_SECTION]
    if packing in JPEG_2000_PACKINGS and data.length > 5:
        inner, _ = declared_spec(data.read(source, 256)[5:])
        if inner.width * inner.height * inner.channels > points:
            raise damaged(source.kind, "it has more values than grid points")
    elif packing in PNG_PACKINGS and data.length > 5:
        list(checked_chunks(memoryview(data.read(source))[5:]))
    return spec


def _not_a_grid() -> InputError:
    return InputError(
        "the GRIB message is not in rows and columns (its grid is reduced, spectral or not "
        "described); put it on a regular grid"
    )
