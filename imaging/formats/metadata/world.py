"""World files: six numbers that place a picture on a map."""

import codecs
import os
import re
from pathlib import Path

from skydrip.imaging.errors import InputError
from skydrip.imaging.geo.transform import Transform, has_area

from ..damage import printable

LONGEST_FILE = 4096

# This cleans a byte-order mark, DOS's end of file, and a word processor's minus signs.
_TYPED = str.maketrans({"\ufeff": " ", "\x1a": " ", "\u2212": "-", "\u2013": "-"})
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_REMEDY = "give six numbers, one to a line"


def sidecar_of(path: Path) -> Path | None:
    suffix = path.suffix[1:].lower()
    endings = [f"{suffix[0]}{suffix[-1]}w", f"{suffix}w", "wld"] if suffix else ["wld"]
    for ending in endings:
        for spelling in (ending, ending.upper()):
            sidecar = path.parent / f"{path.stem}.{spelling}"
            if sidecar != path and os.path.isfile(sidecar):  # noqa: PTH113 - it never raises.
                return sidecar
    return None


def read_world_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LONGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error
    if len(data) > LONGEST_FILE:
        raise InputError(f"{path}: too long for a world file; {_REMEDY}")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", "replace")


def world_transform(text: str) -> Transform:
    """Parse a world file.

    A world file lists its terms by column, and places the first pixel's centre.
    """
    if len(text) > LONGEST_FILE:
        raise InputError(f"the world file is too long; {_REMEDY}")
    words = text.translate(_TYPED).split()
    # A comma is a decimal mark, unless each one could as well be grouping thousands.
    if any("," in word and not _THOUSANDS.fullmatch(word) for word in words) and "." not in text:
        words = [word.replace(",", ".") for word in words]
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise InputError(
                f"the world file has '{printable(word)}', which is not a plain number; {_REMEDY}"
            )
    if len(words) != 6:
        raise InputError(f"the world file has {len(words)} numbers; {_REMEDY}")
    a, d, b, e, x, y = map(float, words)
    transform = (a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)
    if not has_area(transform):
        raise InputError(
            "the world file's pixels have no usable size; put their width on line 1 "
            "and their height on line 4"
        )
    return transform
