"""An answer by mail, as bytes. Each piece names the holdings that it starts from."""

import zlib
from dataclasses import replace
from enum import IntFlag
from typing import NamedTuple

from skydrip.codec.coding.formats import read_header
from skydrip.codec.coding.packets import Packet, Position
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.coding.series import MOST_FRAMES, SeriesPosition
from skydrip.codec.coding.source import IDENTITY_SIZE
from skydrip.codec.files.framing import framed
from skydrip.codec.progression.held_ranges import (
    read_found,
    read_held_ranges,
    write_found,
    write_held_ranges,
)
from skydrip.codec.progression.holdings import HeldRange, Holdings
from skydrip.codec.progression.plan import Plan
from skydrip.codec.progression.sweeps import PlaneSweep
from skydrip.codec.syntax.header import Header
from skydrip.codec.syntax.varint import Reader, TruncatedError, varints, with_length
from skydrip.imaging.errors import DamagedError, InputError, SkydripError, VersionError

from ..failures import printable
from ..messages import LARGEST_REPLY
from .armour import MAIL_FORMAT, MAIL_VERSION, Block, own_blocks, to_text
from .parts import parts_of
from .request import MOST_GROUPS, Ask, Topic, read_stamp

MAGIC = b"DRIPA"
_DONE, _MORE = 0, 1  # In place of a packet's length: how a piece ends.
_CHECK = 4
_LONGEST_REFUSAL = 150
_WHAT = "the answer"


class _Has(IntFlag):
    HEADER = 1
    REFERENCE = 2
    REPLACES = 4


class Piece(NamedTuple):
    """Packets of one plan, for one group of frames."""

    first: int
    identity: bytes
    header: Header | None  # Unless the client has it.
    reference: ReferenceChain | None  # Only its last rung, and only with the header.
    replaces: bool  # What the client stated for these frames is no longer the server's.
    start: bytes  # As `write_start` gives it.
    packets: tuple[Packet, ...] = ()
    done: bool = False

    def to_bytes(self) -> bytes:
        has = _Has.HEADER * bool(self.header) | _Has.REFERENCE * bool(self.reference)
        head = varints(self.first, has | _Has.REPLACES * self.replaces) + self.identity
        head += self.header.to_bytes() if self.header else b""
        head += self.reference.to_bytes(whole=True) if self.reference else b""
        packets = b"".join(map(framed, self.packets))
        return _checked(head + self.start) + packets + varints(_DONE if self.done else _MORE)

    @classmethod
    def read_head(cls, reader: Reader) -> "Piece":
        head = _read_checked(reader)
        first, has = head.number(MOST_FRAMES), head.number(2 * max(_Has) - 1)
        identity = head.take(IDENTITY_SIZE)
        header = read_header(head, MAIL_FORMAT) if has & _Has.HEADER else None
        reference = ReferenceChain.read(head, whole=True) if has & _Has.REFERENCE else None
        if bool(reference) != bool(header and header.prediction):
            raise reader.damaged("it builds on a picture that it does not name")
        return cls(first, identity, header, reference, bool(has & _Has.REPLACES), head.rest())


def write_start(position: Position) -> bytes:
    plan, holdings, _ = position
    sweep = [HeldRange(plan.planes._replace(priority=b""), 0)]
    ranges = (
        with_length(write_held_ranges(holdings.header, each)) for each in (holdings.ranges, sweep)
    )
    return b"".join(ranges) + write_found(plan.planes.priority, holdings) + plan.terms()


def read_start(header: Header, start: bytes) -> Position:
    reader = Reader(start, _WHAT)
    ranges, own = (
        read_held_ranges(header, Reader(reader.take(reader.number()), _WHAT)) for _ in "12"
    )
    if len(own) != 1 or not isinstance(sweep := own[0].sweep, PlaneSweep):
        raise reader.damaged("a piece has no plan")
    holdings = Holdings(header).plus(ranges)
    plan = Plan.read(reader, header, sweep._replace(priority=read_found(reader, holdings)))
    reader.finish()
    return Position.start(plan, holdings)


def _checked(data: bytes) -> bytes:
    return with_length(data) + zlib.crc32(data).to_bytes(_CHECK, "little")


def _read_checked(reader: Reader) -> Reader:
    data = reader.take(reader.number(2 * LARGEST_REPLY))
    if reader.take(_CHECK) != zlib.crc32(data).to_bytes(_CHECK, "little"):
        raise reader.damaged("a part fails its check")
    return Reader(data, reader.what)


class Answer(NamedTuple):
    topic: Topic
    stamp: int  # When the name stood for `place`. A late answer must not undo a newer one.
    place: SeriesPosition
    bytes_left: int  # An estimate of what the view lacks after this.
    pieces: tuple[Piece, ...] = ()
    refusal: str = ""  # Why there is no picture.
    flaw: str = ""  # Why the reading stopped early. The pieces are what came before.

    @classmethod
    def refusing(cls, ask: Ask, why: str) -> "Answer":
        return cls(
            ask.topic, ask.stamp, SeriesPosition(), 0, refusal=printable(why, _LONGEST_REFUSAL)
        )

    def to_bytes(self) -> bytes:
        # Rules only set an order, which each piece states for itself.
        topic = self.topic._replace(view=replace(self.topic.view, prefer=()))
        head = topic.to_bytes() + varints(self.stamp) + self.place.to_bytes()
        head += varints(self.bytes_left, len(self.pieces)) + self.refusal.encode()
        pieces = b"".join(piece.to_bytes() for piece in self.pieces)
        return MAGIC + varints(MAIL_VERSION) + _checked(head) + pieces

    def to_file(self, as_text: bool) -> bytes:
        return to_text("ANSWER", self.to_bytes()).encode() if as_text else self.to_bytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Answer":
        """Only a bad head raises."""
        reader = Reader(data, _WHAT)
        try:
            if (reader.take(len(MAGIC)), reader.number()) != (MAGIC, MAIL_VERSION):
                raise VersionError(f"{_WHAT} is of another version; use one Skydrip at both ends")
            head = _read_checked(reader)
            answer = cls(
                Topic.read(head), read_stamp(head), SeriesPosition.read(head), head.number()
            )
            count = head.number(2 * MOST_GROUPS)
        except DamagedError as error:
            raise DamagedError(f"{error}; have it sent again, or ask again") from error
        pieces, flaw = _read_pieces(reader, count)
        if any(piece.first not in answer.place.run for piece in pieces):
            pieces, flaw = (), f"{_WHAT} has frames from outside its run"
        refusal = printable(head.rest().decode(errors="replace"))
        return answer._replace(pieces=pieces, refusal=refusal, flaw=flaw)


def _read_pieces(reader: Reader, count: int) -> tuple[tuple[Piece, ...], str]:
    """Whatever follows them is ignored, as some mail systems pad a file."""
    pieces: list[Piece] = []
    try:
        for _ in range(count):
            piece, length = Piece.read_head(reader), _MORE
            packets: list[Packet] = []
            try:
                while (length := reader.number(2 * LARGEST_REPLY)) > _MORE:
                    packets.append(Packet(bool(length % 2), reader.take(length // 2)))
            finally:
                pieces.append(piece._replace(packets=tuple(packets), done=length == _DONE))
    except DamagedError as error:
        cut = isinstance(error, TruncatedError)
        return tuple(pieces), f"{_WHAT} is cut short" if cut else str(error)
    return tuple(pieces), ""


def answers_in(mail: bytes, troubles: list[SkydripError] | None = None) -> list[Answer]:
    """From an answer's own file, or a saved message with answers attached or in its text.

    One that cannot be read raises, unless there is a list of `troubles` to add its error to.
    """
    forms = [form for part in parts_of(mail) for form in part.forms]
    files = [mail] if mail.startswith(MAGIC) else [form for form in forms if form.startswith(MAGIC)]
    blocks = [] if files == [mail] else own_blocks("ANSWER", mail)
    blocks = [Block(0, file) for file in files] + [b for b in blocks if not (files and b.depth)]
    if not blocks:
        raise InputError("there is no answer in it; give the file that `skydrip answer` wrote")
    answers = []
    for _, data, damage in dict.fromkeys(blocks):
        try:
            if damage:
                raise damage
            answers.append(Answer.from_bytes(data))
        except SkydripError as error:
            if troubles is None:
                raise
            troubles.append(error)
    return answers
