"""Writes and reads a request by mail, and the fields that its answer repeats."""

import re
from dataclasses import astuple
from typing import NamedTuple

from skydrip.codec.coding.reference import LONGEST_CHAIN, ReferenceChain
from skydrip.codec.coding.series import LINEAGE_SIZE, MOST_FRAMES
from skydrip.codec.progression.view import View
from skydrip.codec.syntax.varint import Reader, signed_varint, varints, with_length
from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.geo.box import Box

from ..messages import LARGEST_REQUEST, PACKET_SIZES, Request
from .armour import MAIL_VERSION, from_text, to_text

USUAL_BYTES, FEWEST_BYTES, MOST_BYTES = 10_000, 300, 500_000  # These are sizes of an answer.
MOST_GOPS = 48  # An answer has at most these. A request may state one more, to predict the first.
MOST_ASKS = 8  # One message has at most this many requests.
NAMED_BY = 4  # This many bytes of an identity, or of an address's hash, stand for it.
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")

_MOST_DECIMALS = 9
_LATEST_STAMP = 1 << 48
_ALONE, _WHOLE_REFERENCE, _ON_THE_LAST = range(3)


class Topic(NamedTuple):
    """What is asked for. The answer repeats it, so nothing need be remembered meanwhile."""

    name: str
    tag: bytes  # It stands for the address by which the client knows the picture.
    view: View
    box: Box | None

    def to_bytes(self) -> bytes:
        view = Request(self.view, PACKET_SIZES[0], 0).to_bytes(MAIL_VERSION)[1:]
        return with_length(self.name.encode()) + self.tag + with_length(view) + _write_box(self.box)

    @classmethod
    def read(cls, reader: Reader) -> "Topic":
        name, tag = reader.take(reader.number()).decode("latin-1"), reader.take(NAMED_BY)
        if not NAME.fullmatch(name):
            raise reader.damaged("it names no picture")
        view = Request.read(Reader(reader.take(reader.number()), reader.what), MAIL_VERSION).view
        if (box := _read_box(reader)) and view.region:
            raise reader.damaged("it has both a region and a box")
        return cls(name, tag, view, box)


def _write_box(box: Box | None) -> bytes:
    if box is None:
        return varints(0)
    sides = astuple(box)
    fitting = (n for n in range(_MOST_DECIMALS) if all(round(x, n) == x for x in sides))
    decimals = next(fitting, _MOST_DECIMALS)
    return varints(decimals + 1) + b"".join(signed_varint(round(x * 10**decimals)) for x in sides)


def _read_box(reader: Reader) -> Box | None:
    if not (digits := reader.number(_MOST_DECIMALS + 1)):
        return None
    return Box(*(reader.signed() / 10 ** (digits - 1) for _ in range(4)))


def read_stamp(reader: Reader) -> int:
    return reader.number(_LATEST_STAMP)


def stamp_after(stamp: int, now: float) -> int:
    """Return milliseconds since 1970, but later than `stamp` however wrong either clock is."""
    return min(max(stamp + 1, round(1000 * now)), _LATEST_STAMP)


class Stated(NamedTuple):
    """What the client holds of one GOP."""

    first: int
    identity: bytes  # Only its first bytes are given.
    reference: ReferenceChain | None
    ranges: bytes


class Ask(NamedTuple):
    """A request by mail. It states all that the server needs, as there is no connection."""

    topic: Topic
    max_bytes: int
    as_text: bool  # The answer is to be lines of text, for mail that passes no attachments.
    stamp: int  # The client last learnt at this time what the name stands for.
    lineage: bytes  # The name then stood for this series.
    stated: tuple[Stated, ...]  # The oldest is first.

    def to_bytes(self) -> bytes:
        data = self.topic.to_bytes() + varints(2 * self.max_bytes + self.as_text, self.stamp)
        data += self.lineage if self.stated else b""
        last = Stated(0, b"", None, b"")
        for gop in self.stated:
            kind, reference = _shortened(gop.reference, last)
            data += varints(3 * (gop.first - last.first) + kind) + gop.identity + reference
            data, last = data + with_length(gop.ranges), gop
        return data

    def to_text(self) -> str:
        return to_text("ASK", self.to_bytes())

    @classmethod
    def from_bytes(cls, data: bytes) -> "Ask":
        if len(data) > LARGEST_REQUEST:
            raise LimitError(f"the request is over {LARGEST_REQUEST:,} bytes; ask for fewer frames")
        reader = Reader(data, "the request")
        topic = Topic.read(reader)
        max_bytes, as_text = divmod(reader.number(2 * MOST_BYTES + 1), 2)
        stamp = read_stamp(reader)
        lineage = reader.take(LINEAGE_SIZE) if reader.left else bytes(LINEAGE_SIZE)
        stated, last = [], Stated(0, b"", None, b"")
        while reader.left:
            step, kind = divmod(reader.number(3 * MOST_FRAMES), 3)
            identity, reference = reader.take(NAMED_BY), _read_reference(reader, kind, last)
            stated.append(
                last := Stated(last.first + step, identity, reference, reader.take(reader.number()))
            )
            if len(stated) > MOST_GOPS + 1:
                raise reader.damaged("it states too many GOPs")
        return cls(topic, max_bytes, bool(as_text), stamp, lineage, tuple(stated))


def _shortened(reference: ReferenceChain | None, last: Stated) -> tuple[int, bytes]:
    """Write a chain briefly. In a run of scans, each is the chain before it plus one step."""
    if reference is None:
        return _ALONE, b""
    steps = last.reference.steps if last.reference else ()
    if (reference.before[:NAMED_BY], reference.steps[:-1]) == (last.identity, steps):
        return _ON_THE_LAST, with_length(ReferenceChain(b"", reference.steps[-1:]).to_bytes())
    return _WHOLE_REFERENCE, reference.to_bytes()


def _read_reference(reader: Reader, kind: int, last: Stated) -> ReferenceChain | None:
    if kind != _ON_THE_LAST:
        return ReferenceChain.read(reader) if kind == _WHOLE_REFERENCE else None
    own = ReferenceChain.read(Reader(last.identity + reader.take(reader.number()), reader.what))
    return lengthened(own, last.reference, reader.what)


def lengthened(own: ReferenceChain, earlier: ReferenceChain | None, what: str) -> ReferenceChain:
    """Complete a chain of which only the end was written, given the chain of the GOP before."""
    steps = (*(earlier.steps if earlier else ()), *own.steps)
    if len(steps) > LONGEST_CHAIN:
        raise Reader(b"", what).damaged("its reference chain is too long")
    return own._replace(steps=steps)


def asks_in(mail: bytes) -> list[Ask]:
    """Find the requests in a saved message, or in any text that they were pasted into."""
    if not (found := from_text("ASK", mail)):
        raise InputError("the message has no request; put in it the lines from `skydrip ask`")
    if len(found) > MOST_ASKS:
        raise LimitError(f"the message has {len(found)} requests; send at most {MOST_ASKS} in each")
    return [Ask.from_bytes(data) for data in found]
