"""The header and checks around a method's payload. See docs/specification/methods.md."""

import zlib
from typing import Any, NamedTuple

import numpy as np

from skydrip.imaging.errors import DamagedError, VersionError
from skydrip.imaging.meaning import Meaning
from skydrip.imaging.raster import RasterSpec

from ..files.dripfile import METHOD_START
from ..syntax.gop import Timing
from ..syntax.header import BY_METHOD, LONGEST_MEANING
from ..syntax.meaning_bytes import read_meaning, write_meaning
from ..syntax.varint import Reader, TruncatedError, signed_varint, varints, with_length
from . import NAMES, available, find
from .interface import Payload
from .options import Options, read_stored, write_stored

TYPES = tuple(np.dtype(code) for code in ("u1", "u2", "i1", "i2"))
_CHANNELS_SHIFT, _TYPE_SHIFT = 4, 8
_MEANING, _SQUARE, _EXACT, _LOOP = 1 << 10, 1 << 11, 1 << 12, 1 << 13
_KNOWN = BY_METHOD | 2 * _LOOP - 1
_UNTIMED, _SCANS, _PLAYED = _CLOCKS = range(3)
MOST_FRAMES = 1 << 12
_BLOCK = 4096  # Each check covers this many bytes of payload.
_CHECK = 2


class Head(NamedTuple):
    method: str
    form: RasterSpec
    meaning: Meaning
    low: int  # No sample is below this, or above `high`.
    high: int
    options: Options
    frames: int
    timing: Timing
    exact: bool = False


def states_range(dtype: np.dtype[Any], meaning: Meaning) -> bool:
    """Whether a file states its samples' range. An ordinary 8-bit picture's is 0 to 255."""
    return dtype != np.uint8 or any(band.fills for band in meaning.bands)


def _check(running: int) -> bytes:
    return running.to_bytes(4, "little")[:_CHECK]


def wrap(head: Head, payload: bytes) -> bytes:
    form, about = head.form, write_meaning(head.meaning)
    square = form.width == form.height
    layout = BY_METHOD | NAMES.index(head.method) | form.channels - 1 << _CHANNELS_SHIFT
    layout |= TYPES.index(form.dtype) << _TYPE_SHIFT
    layout |= _MEANING * bool(about) | _SQUARE * square | _EXACT * head.exact
    layout |= _LOOP * (head.frames > 1)
    data = bytearray(METHOD_START + varints(layout, form.width))
    data += b"" if square else varints(form.height)
    if head.frames > 1:
        times, end = head.timing
        data += varints(head.frames, _PLAYED if end is not None else _SCANS if times else _UNTIMED)
        data += head.timing.to_bytes() if times else b""
    data += with_length(about) if about else b""
    if states_range(form.dtype, head.meaning):
        data += signed_varint(head.low) + varints(head.high - head.low)
    data += write_stored(find(head.method).options, head.options) + varints(len(payload))
    running = zlib.crc32(data)
    data += _check(running)
    for start in range(0, len(payload), _BLOCK):
        block = payload[start : start + _BLOCK]
        running = zlib.crc32(block, running)
        data += block + _check(running)
    return bytes(data)


def room_in(head: Head, max_bytes: int) -> int:
    """Return the size of the longest payload whose file is within `max_bytes`, or 0."""
    room = max_bytes - len(wrap(head, b"")) + len(varints(0))
    payload = max(0, room * _BLOCK // (_BLOCK + _CHECK))
    while payload and payload + len(varints(payload)) + _CHECK * -(-payload // _BLOCK) > room:
        payload -= 1
    return payload


def unwrap(data: bytes) -> tuple[Head, Payload, str | None]:
    """Return the header, the payload up to any cut or damage, and what the damage is."""
    reader = Reader(data, "the file")
    try:
        head, length = _read_head(reader)
        running = zlib.crc32(data[: reader.offset])
        if reader.take(_CHECK) != _check(running):
            raise reader.damaged("its header fails its check")
    except TruncatedError as error:
        raise DamagedError("the file ends inside its header; get more of it") from error
    except DamagedError as error:
        raise DamagedError(f"{error}; get another copy") from error
    payload, sound = bytearray(), True
    while sound and reader.left and len(payload) < length:
        start = reader.offset
        block = reader.take(min(_BLOCK, length - len(payload), reader.left))
        running = zlib.crc32(block, running)
        check = reader.take(min(_CHECK, reader.left))
        if sound := _check(running).startswith(check):
            payload += block
        else:
            reader.offset = start
    damage = f"the file is damaged after byte {reader.offset:,}" if reader.left else None
    cut = len(payload) < length or bool(length and len(check) < _CHECK)
    return head, Payload(bytes(payload), cut), damage


def _read_head(reader: Reader) -> tuple[Head, int]:
    reader.take(len(METHOD_START))
    layout = reader.number()
    number = layout & 0xF
    if layout & ~_KNOWN or number >= len(NAMES) or NAMES[number] not in available():
        raise VersionError("the file is damaged, or its method needs a newer Skydrip")
    method = find(NAMES[number])
    width = reader.number()
    height = width if layout & _SQUARE else reader.number()
    channels, dtype = (layout >> _CHANNELS_SHIFT & 0xF) + 1, TYPES[layout >> _TYPE_SHIFT & 3]
    frames, timing = 1, Timing()
    if layout & _LOOP:
        frames, clock = reader.number(MOST_FRAMES), reader.number(_CLOCKS[-1])
        if frames < 2 or not method.loops:
            raise reader.damaged(f"it declares a loop of {frames}")
        timing = Timing.read(reader, frames, clock == _PLAYED) if clock != _UNTIMED else timing
    if not 0 < width * height * channels * frames <= method.max_samples:
        raise reader.damaged(f"it declares {width:,} x {height:,} pixels")
    about = reader.take(reader.number(LONGEST_MEANING)) if layout & _MEANING else b""
    meaning, low, high = read_meaning(about), 0, 255
    if states_range(dtype, meaning):
        low = reader.signed()
        high = low + reader.number()
    if low < np.iinfo(dtype).min or high > np.iinfo(dtype).max:
        raise reader.damaged("its samples are out of range")
    form, options = RasterSpec(width, height, channels, dtype), read_stored(method.options, reader)
    head = Head(NAMES[number], form, meaning, low, high, options, frames, timing)
    return head._replace(exact=bool(layout & _EXACT)), reader.number()
