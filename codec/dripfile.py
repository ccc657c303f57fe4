"""`.drip` files: a header and the packets of one whole-picture plan. Any start of one decodes."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from .claims import check_regions, read_emphases, write_emphases
from .errors import DamagedError, InputError, VersionError
from .estimates import cost_left
from .header import Header
from .held import Held
from .holdings import Holdings
from .kernels.sample_features import interval_width
from .model import FORMAT_VERSION
from .packets import Decoder, Encoder, Packet, Position
from .plan import Plan
from .planner import choose_plan
from .quadtree import Quadtree
from .raster import Raster
from .render import render
from .sweeps import PlaneSweep
from .varint import Reader, TruncatedError, varints
from .view import View

MAGIC = b"DRP"
_HEAD_CHECK = 2
# Each packet is as large as all before it, within these: damage costs little, and so do checks.
_PACKET_SIZES = (2048, 32768)
_LAST_PACKET = 300  # The packet that meets a limit is coded twice, so it is kept short.
_DONE = varints(0)  # In place of a packet's length.


@dataclass(frozen=True)
class Decoded:
    raster: Raster
    max_error: int | None  # What checksums have confirmed: 0 is exact, None is no bound.
    cut: bool  # The file ends inside a packet.
    damage: str | None  # If set, `raster` is from the part of the file before the damage.

    @property
    def exact(self) -> bool:
        return self.max_error == 0


def encode(raster: Raster, *, max_bytes: int | None = None, max_error: int = 0) -> bytes:
    """A `.drip` file: exact, or within `max_error` levels, unless `max_bytes` ends it first."""
    tree = Quadtree(raster)
    holdings = Holdings(tree.header)
    plan = choose_plan(tree, holdings, View(max_error=max_error))
    if max_bytes is None:
        return b"".join(write(tree, plan))
    if cost_left(tree, holdings, plan) < 1.4 * max_bytes:
        parts = list(write(tree, plan, max_bytes))
        if parts[-1] == _DONE:
            return b"".join(parts)
    # Exactness is out of reach, so sharpen all of the picture rather than finish some of it.
    return b"".join(write(tree, plan._replace(stages=tree.header.final_stage), max_bytes))


def write(tree: Quadtree, plan: Plan, max_bytes: int | None = None) -> Iterator[bytes]:
    """The parts of a file, in order."""
    head = MAGIC + varints(FORMAT_VERSION) + tree.header.to_bytes()
    head += write_emphases(plan.planes.emphases) + plan.terms()
    head += _head_check(head)
    if max_bytes is not None and max_bytes < len(head):
        raise InputError(f"{max_bytes} bytes cannot hold the header; allow at least {len(head)}")
    yield head
    encoder, size = Encoder(tree, Position.start(plan, Holdings(tree.header))), len(head)
    while True:
        wanted = min(max(size, _PACKET_SIZES[0]), _PACKET_SIZES[1])
        room = None if max_bytes is None else max_bytes - size
        if room and room > 8 * _LAST_PACKET:
            wanted = min(wanted, room - _LAST_PACKET)
        packet = encoder.packet(wanted, room and room - len(varints(2 * min(room, 2 * wanted))))
        if packet is None:
            break
        part = varints(2 * len(packet.data) + packet.of_samples) + packet.data
        size += len(part)
        yield part
    if encoder.position.done and size != max_bytes:
        yield _DONE


def decode(data: bytes) -> Decoded:
    """The best picture in a `.drip` file or any start of one. Only a bad header raises."""
    reader = Reader(data, "the file")
    header, plan = _read_head(reader)
    held = Held(header)
    decoder = Decoder(held, Position.start(plan, held.holdings))
    cut, damage, start = False, None, reader.offset
    try:
        while reader.left and not cut:
            start = reader.offset
            size, of_samples = divmod(reader.number(4 * _PACKET_SIZES[1] + (1 << 16)), 2)
            if size == 0:
                decoder.finish()
                start = reader.offset
                reader.finish()
            elif cut := size > reader.left:
                decoder.take_start(Packet(bool(of_samples), reader.rest()), size)
            else:
                decoder.take(Packet(bool(of_samples), reader.take(size)))
    except TruncatedError:
        cut = True
    except DamagedError:
        damage = f"the file is damaged after byte {start:,}"
    bound = None
    if plan.tolerance is not None and decoder.position.done and not cut:
        bound = interval_width(plan.tolerance) // 2
    return Decoded(render(held, held.holdings, View()), bound, cut, damage)


def _head_check(head: bytes) -> bytes:
    return zlib.crc32(head).to_bytes(4, "little")[:_HEAD_CHECK]


def _read_head(reader: Reader) -> tuple[Header, Plan]:
    if not (reader.data and MAGIC.startswith(reader.data[: len(MAGIC)])):
        raise InputError("not a .drip file; make one with `skydrip encode`")
    try:
        reader.take(len(MAGIC))
        if (version := reader.number()) != FORMAT_VERSION:
            raise VersionError(
                f"the file is in format {version}, which is unknown; upgrade Skydrip"
            )
        header = Header.read(reader)
        emphases = read_emphases(reader)
        check_regions(reader, header.bounds, (part.region for part in emphases))
        plan = Plan.read(reader, header, PlaneSweep(header.bounds, 0, emphases))
        if _head_check(reader.data[: reader.offset]) != reader.take(_HEAD_CHECK):
            raise reader.damaged("its header fails its check")
    except TruncatedError as error:
        raise DamagedError("the file ends inside its header; get more of it") from error
    except DamagedError as error:
        raise DamagedError(f"{error}; get another copy") from error
    return header, plan
