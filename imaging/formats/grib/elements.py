"""What GDAL calls a GRIB field, and its unit: these are the spellings of `--variable`.

GDAL gets the field's description over a grid of four known values. So it decodes nothing, and
names fields whose grid or packing it lacks.
"""

import struct
from typing import NamedTuple

from skydrip.imaging.errors import InputError

from ..damage import printable
from ..metadata.gdal import gdal_dataset
from ..source import InputFile
from .messages import (
    BITMAP_SECTION,
    DATA_SECTION,
    END,
    GRID_SECTION,
    HAS_GRID,
    PACKING_SECTION,
    PRODUCT_SECTION,
    Field,
    second_edition_message,
)

KNOWN_VALUE = 2.0
LONGEST_DESCRIPTION = 1 << 20

_FIRST_EDITION_GRID = struct.pack(">3B3B2H", 0, 0, 32, 0, 255, 0, 2, 2) + b"".join(
    [bytes(6), b"\x80", *[(1000).to_bytes(3)] * 2, struct.pack(">2HB4x", 1000, 1000, 0x40)]
)
_FIRST_EDITION_VALUES = struct.pack(">3B7xB5B", 0, 0, 16, 8, *[int(KNOWN_VALUE)] * 4, 0)
_SECOND_EDITION = {
    GRID_SECTION: struct.pack(">IBxI4xB15x2I16xB4IB", 72, 3, 4, 6, 2, 2, 48, *[10**6] * 4, 0x40),
    PACKING_SECTION: struct.pack(">IBI2xf6x", 21, 5, 4, KNOWN_VALUE),
    BITMAP_SECTION: struct.pack(">I2B", 6, 6, 255),
    DATA_SECTION: struct.pack(">IB", 5, 7),
}


class Element(NamedTuple):
    """What GDAL calls a field. Everything is empty if GDAL cannot make out the description."""

    name: str = ""
    units: str = ""
    comment: str = ""
    level: str = ""
    converted: float = KNOWN_VALUE  # What GDAL makes of the known value.


def description(source: InputFile, field: Field) -> bytes:
    """Return a small message that says what the field is, and for when."""
    if field.edition == 1:
        product = bytearray(field.sections[PRODUCT_SECTION].read(source, LONGEST_DESCRIPTION))
        product[7:8], product[26:28] = [HAS_GRID], bytes(2)  # Declare no bitmap or decimal scale.
        body = bytes(product) + _FIRST_EDITION_GRID + _FIRST_EDITION_VALUES + END
        return b"GRIB" + (8 + len(body)).to_bytes(3) + b"\1" + body
    own = {n: field.sections[n].read(source, LONGEST_DESCRIPTION) for n in (1, PRODUCT_SECTION)}
    return second_edition_message(field.message.read(source, 8), own | _SECOND_EDITION)


def element_of(source: InputFile, field: Field) -> Element:
    try:
        with gdal_dataset(description(source, field), "GRIB", source.kind) as dataset:
            tags, converted = dataset.tags(1), float(dataset.read(1)[0, 0])
    except InputError:
        return Element()
    name, units, comment, level = (
        printable(tags.get(f"GRIB_{tag}", ""))
        for tag in ("ELEMENT", "UNIT", "COMMENT", "SHORT_NAME")
    )
    units = units.strip("[]")
    return Element(name, "" if units == "-" else units, comment, level, converted)
