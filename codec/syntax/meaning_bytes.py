"""The bytes of a meaning in a picture's header. docs/specification/meaning.md specifies them."""

from datetime import UTC, datetime, timedelta
from enum import IntFlag, auto
from math import isfinite

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.meaning import Band, Colours, Meaning, Planck
from skydrip.imaging.raster import MAX_CHANNELS

from .meaning_fields import read_number, read_word, write_number, write_numbers, write_word
from .meaning_grid import read_grid, write_grid
from .varint import Reader, varints

MAX_FILLS = 16
LONGEST_MEANING = 16_384  # The limits on the fields keep a meaning within this many bytes.

_EPOCH = datetime(2020, 1, 1, tzinfo=UTC)
_COLOURS, _TIME, _GRID, _STRETCH, _ONE_BAND, _BANDS = 3, 4, 8, 16, 32, 64
_STRETCHES, _LATER = 128, 256


class _Has(IntFlag):
    """A band's fields, in the order in which they are written."""

    NAME = auto()
    UNITS = auto()
    SCALE = auto()
    OFFSET = auto()
    FILL = auto()
    WAVELENGTH = auto()
    PLANCK = auto()
    KAPPA = auto()
    FILLS = auto()


def _flagged(fields: dict[int, bytes], flags: int = 0) -> bytes:
    """Write the flags of the fields that are not empty, and then the fields."""
    return varints(flags + sum(flag for flag in fields if fields[flag])) + b"".join(fields.values())


def _unless(default: float | None, value: float | None) -> bytes:
    return b"" if value is None or value == default else write_number(value)


def _write_band(band: Band) -> bytes:
    # NaN and infinities always count as missing.
    fills = [fill for fill in band.fills if isfinite(fill)]
    if len(fills) > MAX_FILLS:
        raise LimitError(
            f"a band has {len(fills)} values for missing data, past the limit of {MAX_FILLS}; "
            "merge them into one"
        )
    return _flagged(
        {
            _Has.NAME: write_word(band.name) if band.name else b"",
            _Has.UNITS: write_word(band.units) if band.units else b"",
            _Has.SCALE: _unless(1, band.scale),
            _Has.OFFSET: _unless(0, band.offset),
            _Has.FILL: write_numbers(*fills) if len(fills) == 1 else b"",
            _Has.WAVELENGTH: _unless(None, band.wavelength),
            _Has.PLANCK: write_numbers(*band.planck or ()),
            _Has.KAPPA: _unless(None, band.kappa),
            _Has.FILLS: varints(len(fills)) + write_numbers(*fills) if len(fills) > 1 else b"",
        }
    )


def _read_band(reader: Reader) -> Band:
    has = _Has(reader.number(sum(_Has)))
    name = read_word(reader) if _Has.NAME in has else ""
    units = read_word(reader) if _Has.UNITS in has else ""
    scale = read_number(reader) if _Has.SCALE in has else 1.0
    offset = read_number(reader) if _Has.OFFSET in has else 0.0
    fills = [read_number(reader)] if _Has.FILL in has else []
    wavelength = read_number(reader) if _Has.WAVELENGTH in has else None
    planck = Planck(*(read_number(reader) for _ in Planck._fields)) if _Has.PLANCK in has else None
    kappa = read_number(reader) if _Has.KAPPA in has else None
    if _Has.FILLS in has:
        fills += [read_number(reader) for _ in range(reader.number(MAX_FILLS - len(fills)))]
    return Band(name, units, scale, offset, tuple(fills), wavelength, planck, kappa)


def _write_time(time: datetime) -> bytes:
    return write_number((time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH).total_seconds())


def _read_time(reader: Reader) -> datetime:
    try:
        return _EPOCH + timedelta(seconds=read_number(reader))
    except OverflowError as error:
        raise reader.damaged("its time is out of range") from error


def write_meaning(meaning: Meaning) -> bytes:
    """Write a meaning. Reading the result and writing it again gives the same bytes."""
    if meaning == Meaning():
        return b""
    count, bands = len(meaning.bands), b"".join(map(_write_band, meaning.bands))
    if (most := max(count, len(meaning.stretches))) > MAX_CHANNELS:
        raise InputError(f"the meaning describes {most} bands; give at most {MAX_CHANNELS}")
    ends = [end for stretch in meaning.stretches for end in stretch]
    fields = {
        _TIME: _write_time(meaning.time) if meaning.time else b"",
        _GRID: write_grid(meaning.grid) if meaning.grid else b"",
        _STRETCH: write_numbers(*meaning.stretch or ()),
        _ONE_BAND: bands if count == 1 else b"",
        _BANDS: varints(count) + bands if count > 1 else b"",
        _STRETCHES: varints(len(meaning.stretches)) + write_numbers(*ends) if ends else b"",
    }
    return _flagged(fields, meaning.colours)


def read_meaning(data: bytes) -> Meaning:
    if not data:
        return Meaning()
    reader = Reader(data, "the picture's description")
    flags = reader.number()
    if len(data) > LONGEST_MEANING or flags & _COLOURS > max(Colours):
        raise reader.damaged("it is of no known kind")
    time = _read_time(reader) if flags & _TIME else None
    grid = read_grid(reader) if flags & _GRID else None
    stretch = (read_number(reader), read_number(reader)) if flags & _STRETCH else None
    count = reader.number(MAX_CHANNELS) if flags & _BANDS else int(bool(flags & _ONE_BAND))
    bands = tuple(_read_band(reader) for _ in range(count))
    count = reader.number(MAX_CHANNELS) if flags & _STRETCHES else 0
    stretches = tuple((read_number(reader), read_number(reader)) for _ in range(count))
    if flags < _LATER:  # Otherwise the rest is from a later release, and can be ignored.
        reader.finish()
    return Meaning(Colours(flags & _COLOURS), bands, time, grid, stretch, stretches)
