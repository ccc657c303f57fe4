"""The numbers and words of a meaning, as docs/specification/meaning.md specifies."""

import json
import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np

from skydrip.imaging.errors import InputError

from .varint import LONGEST, Reader, varints

WORDS: list[str] = json.loads(Path(__file__).with_name("meaning_words.json").read_bytes())
LONGEST_WORD = 200  # The limit is in bytes.
_TABLE_SIZE = 64

_PLACES = 7  # A short decimal has 0 to 6 places.
_CODES, _SIGN, _DIGITS = 16, 16, 32
_RAW = {14: "<f", 15: "<d", 30: "<q", 31: "<Q"}


def _single(value: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.float32(value))


def _spellings(value: float) -> Iterator[tuple[bytes, float]]:
    """Yield the ways to write roughly `value`, each with the number that it stands for."""
    for places in range(_PLACES):
        scaled = abs(value) * 10**places
        if scaled < (1 << 7 * LONGEST) // _DIGITS - 1:
            digits = round(scaled)
            negative = value < 0 and digits > 0
            head = digits * _DIGITS + negative * _SIGN + places
            decimal = (-digits if negative else digits) / 10**places
            yield varints(head), decimal
            yield varints(head + _PLACES), _single(decimal)
    for code, layout in _RAW.items():
        try:
            raw = struct.pack(layout, value)
        except (OverflowError, struct.error):
            continue
        yield varints(code) + raw, struct.unpack(layout, raw)[0]


def write_number(value: float, tolerance: float = 0.0) -> bytes:
    """Write the shortest spelling within `tolerance`. Of equally short ones, take the closest."""
    value = int(value) if isinstance(value, int | np.integer) else float(value)
    if not math.isfinite(value):
        raise InputError(f"the picture's description holds the number {value}; mend its metadata")
    near = (
        (len(data), abs(meant - value), data[0] % _CODES, data)
        for data, meant in _spellings(value)
        if meant == value or 0 < abs(meant - value) <= tolerance
    )
    return min(near)[-1]


def write_numbers(*values: float) -> bytes:
    return b"".join(map(write_number, values))


def read_number(reader: Reader) -> float:
    head = reader.number()
    value: float
    if head % _CODES < 2 * _PLACES:
        single, places = divmod(head % _CODES, _PLACES)
        value = head // _DIGITS / 10**places * (-1 if head & _SIGN else 1)
        return _single(value) if single else value
    if layout := _RAW.get(head):
        (value,) = struct.unpack(layout, reader.take(struct.calcsize(layout)))
        if math.isfinite(value):
            return cast(float, value)  # A 64-bit fill must stay an integer.
    raise reader.damaged("a number is malformed")


def write_word(text: str, longest: int = LONGEST_WORD) -> bytes:
    """Write a word. Text past `longest` bytes is cut off, between two characters."""
    if text in WORDS:
        return varints(WORDS.index(text))
    data = text.encode(errors="replace")[:longest].decode(errors="ignore").encode()
    return varints(_TABLE_SIZE + len(data)) + data


def read_word(reader: Reader, longest: int = LONGEST_WORD) -> str:
    head = reader.number(_TABLE_SIZE + longest)
    try:
        return WORDS[head] if head < _TABLE_SIZE else reader.take(head - _TABLE_SIZE).decode()
    except (IndexError, UnicodeDecodeError) as error:
        raise reader.damaged("a word is malformed") from error
