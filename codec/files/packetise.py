"""Cuts a file's plan into packets. These choices are the encoder's, not the format's."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from threading import Event

from ..coding.packets import PLANE_CHECK, Encoder, Position, seal
from ..coding.source import Original
from ..progression.gop_order import steps_in
from ..progression.holdings import HeldRange
from ..syntax.varint import varints
from .framing import framed

# Within these sizes, each packet is as large as all before it together. Damage then loses little,
# and the checks cost little.
_FIRST_PACKET, FULL_PACKET = 2048, 32768
_LAST_PACKET = 300  # A packet that passes a limit is coded again, so the last is kept short.
_WORTH_SPLITTING = 8 * _LAST_PACKET
# One part in this many of a limit is left for the last step, which usually avoids coding it twice.
_SPARE = 512


def _size(written: int) -> int:
    return min(max(written, _FIRST_PACKET), FULL_PACKET)


def _planes_only(start: Position) -> Position:
    return start._replace(plan=start.plan._replace(tolerance=None))


def all_packets(original: Original, start: Position) -> bytes:
    """Code a whole plan. The exact layer needs only the planes' depth, so it has its own thread."""
    sweep, stages, _ = start.plan
    planes_held = start.holdings.plus([HeldRange(sweep, stages * steps_in(original.header, sweep))])
    samples, abandoned = Encoder(original, start._replace(holdings=planes_held)), Event()

    def drafts() -> Iterator[bytes]:
        return takewhile(lambda _: not abandoned.is_set(), samples.drafts(FULL_PACKET))

    with ThreadPoolExecutor(1) as pool:
        try:
            drafted = pool.submit(list[bytes], drafts())
            planes, data = Encoder(original, _planes_only(start)), bytearray()
            while packet := planes.packet(_size(len(data))):
                data += framed(packet)
            return b"".join((data, *map(framed, seal(drafted.result(), planes.position.chain))))
        finally:
            abandoned.set()


def packets_within(original: Original, start: Position, room: int) -> tuple[bytes, Position]:
    """Code as many packets as fit in `room` bytes, and return them with the position reached."""
    encoder, data = Encoder(original, _planes_only(start)), bytearray()
    spare = room // _SPARE + PLANE_CHECK + 3 if room > _WORTH_SPLITTING else 0

    def add(size: int) -> bool:
        left = room - len(data)
        if packet := encoder.packet(size, left - len(varints(2 * min(left, 2 * size)))):
            data.extend(framed(packet))
        return packet is not None

    while (left := room - len(data)) > spare:
        most = left - (_LAST_PACKET if left > _WORTH_SPLITTING else spare)
        if not add(min(_size(len(data)), most)):
            break
    position = encoder.position._replace(plan=start.plan)
    if position.planes_done:
        encoder = Encoder(original, position)
        while add(FULL_PACKET):
            pass
        position = encoder.position
    return bytes(data), position
