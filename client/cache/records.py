"""Writes and reads the records of a journal."""

import contextlib
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.formats import FORMATS, read_header
from skydrip.codec.coding.packets import Packet, Position
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.progression.held_ranges import read_held_ranges, write_held_ranges
from skydrip.codec.progression.holdings import HeldRange, Holdings
from skydrip.codec.progression.plan import Plan
from skydrip.codec.progression.sweeps import PlaneSweep
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader, varints, with_length
from skydrip.imaging.errors import DamagedError, VersionError
from skydrip.protocol.messages import LARGEST_REPLY

from .disk import checksum

MAGIC = b"DRIPJ"
PLAIN_VERSION, FOLDED_VERSION = 1, 2  # Only the second has STATE records.
_LENGTH_SIZE, _CHECK_SIZE = 4, 4


class Kind(IntEnum):
    PICTURE = 0
    ANSWER = 1
    PLANES = 2
    SAMPLES = 3
    DONE = 4
    STATE = 5  # A part of what was held, decoded, when the journal was folded.
    STATE_END = 6


class Head(NamedTuple):
    """A journal's first record."""

    header: Header
    reference: ReferenceChain | None  # What the picture is predicted from, if anything.
    version: int = PLAIN_VERSION
    is_followed: bool = False  # Other records come after it.

    def to_bytes(self, identity: bytes) -> bytes:
        picture = varints(self.version, self.header.format) + identity + self.header.to_bytes()
        picture += self.reference.to_bytes(whole=True) if self.reference else b""
        return MAGIC + as_record(Kind.PICTURE, picture)

    @classmethod
    def read(cls, reader: Reader, path: Path, identity: bytes) -> "Head":
        if reader.take(len(MAGIC)) != MAGIC:
            raise reader.damaged("it is not a journal")
        if (record := read_record(reader)).byte() != Kind.PICTURE:
            raise record.damaged("a record is out of turn")
        version, coded_format = record.number(), record.number()
        if version not in (PLAIN_VERSION, FOLDED_VERSION) or coded_format not in FORMATS:
            raise VersionError(
                f"{path} is from another release; upgrade Skydrip, or use another cache"
            )
        if record.take(len(identity)) != identity:
            raise record.damaged("it is of another picture")
        header = read_header(record, coded_format)
        reference = ReferenceChain.read(record, whole=True) if header.prediction else None
        return cls(header, reference, version, bool(reader.left))


def peek(path: Path, identity: bytes) -> Head | None:
    """Read only a journal's first record. Return None if it is missing or damaged."""
    with contextlib.suppress(FileNotFoundError, DamagedError), path.open("rb") as file:
        data = file.read(len(MAGIC) + _LENGTH_SIZE)
        data += file.read(int.from_bytes(data[len(MAGIC) : -1], "little") + _CHECK_SIZE + 1)
        return Head.read(Reader(data, "the cache"), path, identity)
    return None


def as_record(kind: Kind, body: bytes = b"") -> bytes:
    # The length has its own check, or damage to it could pass for a write that was cut short.
    length = (1 + len(body)).to_bytes(3, "little")
    return length + checksum(length)[:1] + varints(kind) + body + checksum(varints(kind) + body)


def read_record(reader: Reader) -> Reader:
    length = reader.take(3)
    if reader.take(1) != checksum(length)[:1] or int.from_bytes(length, "little") > LARGEST_REPLY:
        raise reader.damaged("a record's length fails its check")
    body = reader.take(int.from_bytes(length, "little"))
    if reader.take(4) != checksum(body):
        raise reader.damaged("a record fails its check")
    return Reader(body, reader.what)


def read_answer(held: DecodedPicture, record: Reader) -> Position:
    header = held.header
    sweeps = [
        sweep
        for sweep, _ in read_held_ranges(header, Reader(record.take(record.number()), record.what))
    ]
    if len(sweeps) != 1 or not isinstance(sweeps[0], PlaneSweep):
        raise record.damaged("an answer has no plan")
    plan = Plan.read(record, header, sweeps[0])
    # They were recorded from holdings, so none covers another, and comparing all pairs is slow.
    holdings = Holdings(header, frozenset(read_held_ranges(header, record)))
    check_start(held, holdings)
    return Position.start(plan, holdings)


def check_start(held: DecodedPicture, holdings: Holdings) -> None:
    others = holdings.ranges - held.holdings.ranges
    if any(held.holdings.cursor(sweep) < cursor for sweep, cursor in others):
        raise DamagedError("an answer builds on bits that the cache lacks")


def answer_record(start: Position) -> bytes:
    plan, holdings, _ = start
    sweep = with_length(write_held_ranges(holdings.header, [HeldRange(plan.planes, 0)]))
    ranges = write_held_ranges(holdings.header, holdings.ranges)
    return as_record(Kind.ANSWER, sweep + plan.terms() + ranges)


def state_records(state: bytes) -> bytes:
    step = LARGEST_REPLY - 1
    parts = (as_record(Kind.STATE, state[at : at + step]) for at in range(0, len(state), step))
    return b"".join(parts) + as_record(Kind.STATE_END)


def packet_record(packet: Packet) -> bytes:
    return as_record(Kind.SAMPLES if packet.of_samples else Kind.PLANES, packet.data)
