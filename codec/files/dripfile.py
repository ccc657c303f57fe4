"""`.drip` files, which hold a header and the packets of one plan. Any prefix of one decodes."""

import zlib
from dataclasses import dataclass

from skydrip.imaging.errors import DamagedError, InputError
from skydrip.imaging.frames import Clip
from skydrip.imaging.raster import Raster

from ..coding.decoded import DecodedPicture
from ..coding.formats import read_header
from ..coding.packets import Decoder, Packet, Position
from ..ingest.quadtree import Quadtree
from ..planning.opening import plan_answer, priority_of
from ..progression.held_ranges import read_boosts, write_boosts
from ..progression.holdings import Holdings
from ..progression.plan import Plan
from ..progression.sweeps import PlaneSweep
from ..progression.view import View
from ..syntax.bounds import error_at
from ..syntax.header import BY_METHOD, FIRST_FORMAT, Header
from ..syntax.varint import Reader, TruncatedError, varints
from .packetise import FULL_PACKET, all_packets, packets_within

MAGIC = b"DRP"
_HEAD_CHECK_SIZE = 2
_LONGEST_PACKET = 3 * FULL_PACKET  # A packet runs on to the end of a step.
_DONE = 0  # It stands in place of a packet's length, and ends the file.


def start_of(version: int) -> bytes:
    """The first bytes of every file in a format."""
    return MAGIC + varints(version)


METHOD_START = start_of(FIRST_FORMAT)  # The papers' methods use no model, so they have one format.


@dataclass(frozen=True)
class Decoded:
    """The picture in a file, and how far it can be trusted."""

    raster: Raster
    max_error: float | None  # The bound that checksums confirm. 0 is exact, and None is no bound.
    cut: bool  # The file ends inside a packet.
    damage: str | None  # If set, `raster` is from the part of the file before the damage.
    clip: Clip | None = None  # It has all frames of a loop. `raster` is the last of them.

    @property
    def exact(self) -> bool:
        return self.max_error == 0


def plan_for(tree: Quadtree, view: View, *, strict: bool) -> Plan:
    """Plan the one answer that a file holds. It starts from empty holdings."""
    return plan_answer(tree, Holdings(tree.header), view, priority_of(tree, view, strict=strict))


def encode_tree(tree: Quadtree, max_bytes: int | None, plan: Plan) -> bytes:
    head, start = _head(tree.header, plan), Position.start(plan, Holdings(tree.header))
    if max_bytes is None:
        return head + all_packets(tree, start) + varints(_DONE)
    if max_bytes < len(head):
        raise InputError(f"{max_bytes} bytes cannot hold the header; allow at least {len(head)}")
    packets, reached = packets_within(tree, start, max_bytes - len(head))
    if reached.done:
        return (head + packets + varints(_DONE))[:max_bytes]
    if reached.planes_done and plan.stages < (last := tree.header.last_stage + plan.planes.delay):
        # Exactness is out of reach, so sharpen all of the picture rather than finish some of it.
        return encode_tree(tree, max_bytes, plan._replace(stages=last))
    return head + packets


def _head(header: Header, plan: Plan) -> bytes:
    head = start_of(header.format) + header.to_bytes() + write_boosts(plan.planes) + plan.terms()
    return head + _head_check(head)


def read_packets(data: bytes) -> tuple[DecodedPicture, float | None, bool, str | None]:
    """Decode the file of a still or a GOP. Also return `max_error`, `cut` and `damage`."""
    reader = Reader(data, "the file")
    header, plan = read_head(reader)
    held = DecodedPicture(header)
    decoder = Decoder(held, Position.start(plan, held.holdings))
    cut, damage, start = False, None, reader.offset
    try:
        while reader.left:
            start = reader.offset
            length = reader.number(2 * _LONGEST_PACKET)
            size, of_samples = divmod(length, 2)
            if length == _DONE:
                decoder.finish()
                start = reader.offset
                reader.finish()
            elif size > reader.left:
                decoder.take_start(Packet(bool(of_samples), reader.rest()), size)
                cut = True
            else:
                decoder.take(Packet(bool(of_samples), reader.take(size)))
    except TruncatedError:
        cut = True
    except DamagedError:
        damage = f"the file is damaged after byte {start:,}"
    bound = None
    if plan.tolerance is not None and decoder.position.done and not cut:
        bound = error_at(header, plan.tolerance)
    return held, bound, cut, damage


def is_by_method(data: bytes) -> bool:
    """Whether one of the papers' methods wrote the file."""
    if not data.startswith(METHOD_START):
        return False
    try:
        return bool(Reader(data[len(METHOD_START) :], "").number() & BY_METHOD)
    except DamagedError:
        return False


def _head_check(head: bytes) -> bytes:
    return zlib.crc32(head).to_bytes(4, "little")[:_HEAD_CHECK_SIZE]


def read_head(reader: Reader) -> tuple[Header, Plan]:
    if not (reader.data and MAGIC.startswith(reader.data[: len(MAGIC)])):
        raise InputError("not a .drip file; make one with `skydrip encode`")
    try:
        reader.take(len(MAGIC))
        header = read_header(reader, version=reader.number())
        if header.prediction:
            raise reader.damaged("it builds on a picture that it lacks")
        plan = Plan.read(reader, header, read_boosts(reader, PlaneSweep(header.bounds)))
        if _head_check(reader.data[: reader.offset]) != reader.take(_HEAD_CHECK_SIZE):
            raise reader.damaged("its header fails its check")
    except TruncatedError as error:
        raise DamagedError("the file ends inside its header; get more of it") from error
    except DamagedError as error:
        raise DamagedError(f"{error}; get another copy") from error
    return header, plan
