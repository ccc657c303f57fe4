"""Writes and reads the messages. Each begins with one byte that names its kind."""

import base64
import binascii
import struct
from dataclasses import dataclass, replace
from enum import IntEnum, IntFlag
from typing import NamedTuple

from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.coding.series import LINEAGE_SIZE, Series, SeriesPosition
from skydrip.codec.coding.source import IDENTITY_SIZE
from skydrip.codec.progression.held_ranges import read_emphases, write_emphases
from skydrip.codec.progression.view import ALL, Frames, View
from skydrip.codec.rules.rule import read_rules, write_rules
from skydrip.codec.syntax.varint import Reader, varints
from skydrip.imaging.errors import DamagedError, InputError, SkydripError, VersionError

from .failures import TransientError, printable

PROTOCOL_VERSION = 1
PROTOCOL_FORMAT = 1  # The coded format of every picture in this version of the protocol.
PACKET_SIZES = range(32, 32768 + 1)
LARGEST_REQUEST = 1 << 15
LARGEST_REPLY = 1 << 17
LONGEST_WATCH = 600  # In seconds.
# These follow the picture's URL. They are short, because every byte costs airtime.
SOCKET_PATH, PLAIN_PATH = "/s", "/p"
MAIL_PATH = "/m"

_DOUBLE = struct.Struct("<d")


class Up(IntEnum):
    """The kinds of message that a client sends."""

    REQUEST = 0
    CREDIT = 1
    STOP = 2
    WATCH = 3


class Down(IntEnum):
    """The kinds of message that a server sends."""

    START = 0
    START_WITH_PICTURE = 1
    PLANES = 2
    SAMPLES = 3
    END = 4
    ERROR = 5
    START_WITH_STATED = 6  # The connection turns to the picture that the request named.
    PLACE = 7
    NEWS = 8
    NO_ROOM = 9
    NOTICE = 10  # Only a client that has asked for notices gets one.


class Standing(IntEnum):
    """What a NOTICE says of the picture or series that a connection serves."""

    CURRENT = 0
    GROWN = 1
    REPLACED = 2
    DELETED = 3

    @classmethod
    def of(cls, served: Series, now: Series) -> "Standing":
        if now.lineage == served.lineage and now.total > served.total:
            return cls.GROWN
        same = now.total == served.total and now.gops[-1].identity == served.gops[-1].identity
        return cls.CURRENT if same else cls.REPLACED


class End(IntEnum):
    """Why an answer ended."""

    DONE = 0
    LIMIT = 1
    STOPPED = 2
    CREDIT = 3  # This occurs only over plain HTTP, where no more credit can be granted.


class Failure(IntEnum):
    """The class of an ERROR."""

    OTHER = 0
    INPUT = 1
    DAMAGED = 2
    VERSION = 3
    TRANSIENT = 4  # A new connection may succeed.


_ERRORS: dict[int, type[SkydripError]] = {
    Failure.INPUT: InputError,
    Failure.DAMAGED: DamagedError,
    Failure.VERSION: VersionError,
    Failure.TRANSIENT: TransientError,
}


class _Has(IntFlag):
    """The optional fields of a REQUEST."""

    REGION = 1
    SIZE = 2
    MAX_ERROR = 4
    EMPHASES = 8
    LIMIT = 16
    HOLDINGS = 32
    SHARP = 64
    FINE_ERROR = 128
    FRAMES = 256
    REFERENCE = 512
    RULES = 1024


class Limit(NamedTuple):
    """A cap on all that the server sends on a connection. Each message adds `overhead` to it."""

    total: int
    overhead: int


@dataclass(frozen=True)
class Request:
    """Asks for a view, and states what the client holds."""

    view: View
    packet_size: int
    credit: int
    limit: Limit | None = None
    identity: bytes | None = None  # It names the picture that `ranges` belong to.
    ranges: bytes = b""
    reference: ReferenceChain | None = None

    def to_bytes(self, version: int = PROTOCOL_VERSION) -> bytes:
        view = self.view
        is_whole = view.max_error % 1 == 0
        fields = {
            _Has.REGION: view.region and varints(*view.region),
            _Has.SIZE: view.size and varints(*view.size),
            _Has.MAX_ERROR: is_whole and view.max_error and varints(int(view.max_error)),
            _Has.FINE_ERROR: not is_whole and _DOUBLE.pack(view.max_error),
            _Has.EMPHASES: view.emphases and write_emphases(view.emphases),
            _Has.SHARP: view.sharp and b"",
            _Has.LIMIT: self.limit and varints(*self.limit),
            _Has.FRAMES: view.frames != ALL and _write_frames(view.frames),
            _Has.RULES: view.prefer and write_rules(view.prefer),
            _Has.REFERENCE: self.reference and self.reference.to_bytes(),
            _Has.HOLDINGS: self.identity and self.identity + self.ranges,
        }
        present = {flag: field for flag, field in fields.items() if isinstance(field, bytes)}
        head = varints(Up.REQUEST, version, sum(present), self.packet_size, self.credit)
        return head + b"".join(present.values())

    @classmethod
    def read(cls, reader: Reader, version: int = PROTOCOL_VERSION) -> "Request":
        """Read what follows the kind."""
        _check_version(reader, version)
        has = reader.number()
        if has >= 2 * max(_Has):
            raise VersionError("the request has fields that are unknown here; upgrade the server")
        packet_size, credit = reader.number(), reader.number()
        if packet_size not in PACKET_SIZES:
            raise reader.damaged(f"packets cannot be of {packet_size} bytes")
        number = reader.number
        view = View(
            (number(), number(), number(), number()) if has & _Has.REGION else None,
            (number(), number()) if has & _Has.SIZE else None,
            _read_max_error(reader, has),
            read_emphases(reader) if has & _Has.EMPHASES else (),
            bool(has & _Has.SHARP),
        )
        limit = Limit(number(), number()) if has & _Has.LIMIT else None
        view = replace(view, frames=_read_frames(reader)) if has & _Has.FRAMES else view
        view = replace(view, prefer=read_rules(reader)) if has & _Has.RULES else view
        reference = ReferenceChain.read(reader) if has & _Has.REFERENCE else None
        identity = reader.take(IDENTITY_SIZE) if has & _Has.HOLDINGS else None
        request = cls(
            view,
            packet_size,
            credit,
            limit,
            identity,
            reader.rest() if identity else b"",
            reference,
        )
        reader.finish()
        return request


class Watch(NamedTuple):
    """Asks for NEWS of `frames` when the series differs from this, or when `seconds` are up."""

    frames: Frames
    seconds: int = 0
    total: int = 0
    lineage: bytes = bytes(LINEAGE_SIZE)

    def sees_change(self, now: Series | SeriesPosition) -> bool:
        return (now.total, now.lineage) != (self.total, self.lineage)

    def to_bytes(self) -> bytes:
        head = varints(Up.WATCH, PROTOCOL_VERSION, self.seconds, self.total)
        return head + self.lineage + _write_frames(self.frames)

    @classmethod
    def read(cls, reader: Reader) -> "Watch":
        _check_version(reader, PROTOCOL_VERSION)
        known = reader.number(LONGEST_WATCH), reader.number(), reader.take(LINEAGE_SIZE)
        watch = cls(View(frames=_read_frames(reader)).frames, *known)
        reader.finish()
        return watch


def _check_version(reader: Reader, own: int) -> None:
    if (version := reader.number()) != own:
        raise VersionError(
            f"the client speaks version {version} and the server {own}; upgrade the older one"
        )


def _write_frames(frames: Frames) -> bytes:
    """Write a slice. An end is 0 if it is left out, 2n + 1 for n >= 0, and -2n otherwise."""
    ends = (0 if end is None else 2 * abs(end) + (end >= 0) for end in frames[:2])
    return varints(*ends, frames[2])


def _read_frames(reader: Reader) -> Frames:
    start, stop = (
        (n // 2 if n % 2 else -n // 2) if n else None for n in (reader.number(), reader.number())
    )
    return start, stop, reader.number()


def _read_max_error(reader: Reader, has: int) -> float:
    if has & _Has.FINE_ERROR:
        return float(_DOUBLE.unpack(reader.take(_DOUBLE.size))[0])
    return reader.number() if has & _Has.MAX_ERROR else 0


def credit_message(credit: int) -> bytes:
    return varints(Up.CREDIT, credit)


def stop_message() -> bytes:
    return varints(Up.STOP)


def end_message(reason: End) -> bytes:
    return varints(Down.END, reason)


def error_message(failure: Failure, text: str) -> bytes:
    return varints(Down.ERROR, failure) + text.encode(errors="replace")


def read_error(reader: Reader) -> SkydripError:
    kind = _ERRORS.get(reader.number(), SkydripError)
    return kind(printable(reader.rest().decode(errors="replace")))


def to_query(message: bytes) -> str:
    return base64.urlsafe_b64encode(message).decode().rstrip("=")


def from_query(text: str) -> bytes:
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), b"-_", validate=True)
    except (binascii.Error, ValueError) as error:
        raise DamagedError("the request is damaged (it is not base64url)") from error
