"""Writes and reads an answer by mail. Each piece names the holdings that it starts from."""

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
from .request import MOST_GOPS, Ask, Topic, read_stamp

MAGIC = b"DRIPA"
_DONE, _MORE = 0, 1  # One of these ends a piece, in place of a packet's length.
_CHECK = 4
_LONGEST_REFUSAL = 150
_WHAT = "the answer"


class _Has(IntFlag):
    HEADER = 1
    REFERENCE = 2
    REPLACES = 4


class Piece(NamedTuple):
    """The packets of one plan for one GOP."""

    first: int
    identity: bytes
    header: Header | None  # It is left out if the client has it.
    reference: ReferenceChain | None  # It has only the last step, and comes with the header.
    replaces: bool  # What the client stated for these frames is no longer the server's.
    start: bytes  # This is what `write_start` returns.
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
    """Write the holdings and the plan, so that a piece can be decoded without its request."""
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
    """Everything that one request by mail gets back."""

    topic: Topic
    stamp: int  # The name stood for `place` at this time. A late answer must not undo a newer one.
    place: SeriesPosition
    bytes_left: int  # This estimates what the view still lacks after this answer.
    pieces: tuple[Piece, ...] = ()
    refusal: str = ""  # If set, it says why there is no picture.
    flaw: str = ""  # If set, it says why reading stopped early. The pieces came before that.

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
        """Read an answer. Only a bad head raises, and later damage is reported in `flaw`."""
        reader = Reader(data, _WHAT)
        try:
            if (reader.take(len(MAGIC)), reader.number()) != (MAGIC, MAIL_VERSION):
                raise VersionError(f"{_WHAT} is of another version; use one Skydrip at both ends")
            head = _read_checked(reader)
            answer = cls(
                Topic.read(head), read_stamp(head), SeriesPosition.read(head), head.number()
            )
            count = head.number(2 * MOST_GOPS)
        except DamagedError as error:
            raise DamagedError(f"{error}; have it sent again, or ask again") from error
        pieces, flaw = _read_pieces(reader, count)
        if any(piece.first not in answer.place.run for piece in pieces):
            pieces, flaw = (), f"{_WHAT} has frames from outside its run"
        refusal = printable(head.rest().decode(errors="replace"))
        return answer._replace(pieces=pieces, refusal=refusal, flaw=flaw)


def _read_pieces(reader: Reader, count: int) -> tuple[tuple[Piece, ...], str]:
    """Read the pieces. Whatever follows them is ignored, as some mail systems pad a file."""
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
    """Find the answers in an answer's own file, or in the text and attachments of a message.

    An answer that cannot be read raises. If `troubles` is given, its error is added there instead.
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
