"""What each target does with an input, and its first inputs. Only a SkydripError may come out.

A checksum would stop nearly every mutation at the door, so targets put right the ones they meet.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, product
from typing import NamedTuple

from skydrip import codec
from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.estimates import cost_left, quality
from skydrip.codec.coding.packets import PLANE_CHECK, Decoder, Encoder, Packet, Position
from skydrip.codec.coding.reference import ReferenceChain
from skydrip.codec.files.dripfile import start_of
from skydrip.codec.files.interleaving import interleave, separate
from skydrip.codec.planning.planner import choose_plan
from skydrip.codec.planning.weighing import weigh
from skydrip.codec.progression.held_ranges import read_boosts, read_held_ranges, write_held_ranges
from skydrip.codec.progression.holdings import HeldRange, Holdings
from skydrip.codec.progression.plan import Plan
from skydrip.codec.progression.relevance import bearing_on
from skydrip.codec.progression.sweeps import PlaneSweep
from skydrip.codec.progression.view import View
from skydrip.codec.render.frames import render_frames
from skydrip.codec.syntax.header import BY_GOPS, Header
from skydrip.codec.syntax.varint import Reader, varints, with_length
from skydrip.imaging.errors import DamagedError, SkydripError
from skydrip.protocol.messages import Limit, Request, Watch, credit_message, stop_message
from skydrip.protocol.sender import Sender
from tests.conformance.streams import FOLDER
from tests.support.loops import drifting, film

from . import file_targets
from .mail_target import mails, read_mail
from .methods_target import method_files, read_method_file
from .subjects import MOST_SAMPLES, NAMES, PICTURES, VIEWS, picture, plain_views, series

START = start_of(1)
_GROUPS = START + varints(BY_GOPS)


class Target(NamedTuple):
    run: Callable[[bytes], None]
    seeds: Callable[[], Iterator[bytes]]

    def survives(self, data):
        """Whether the input was accepted. It raises what should never be raised."""
        try:
            self.run(data)
        except SkydripError:
            return False
        return True


def _check(data, chain=0, size=2):
    return zlib.crc32(data, chain).to_bytes(4, "little")[:size]


def _parts(reader):
    while reader.left:
        yield reader.take(reader.number())


def _sealed(body):
    """Put right the checks of the header and planes in one GOP's file, from after START."""
    reader = Reader(START + body, "the file")
    reader.take(len(START))
    header = Header.read(reader)
    if header.components * header.bounds.area > MOST_SAMPLES:
        raise SkydripError("too large to be quick")
    plan = Plan.read(reader, header, read_boosts(reader, PlaneSweep(header.bounds)))
    out = reader.data[: reader.offset]
    out += _check(out)
    chain = Position.start(plan, Holdings(header)).chain
    with suppress(DamagedError):
        reader.take(2)
        while (length := reader.number()) and not length % 2:
            payload = reader.take(length // 2)[:-PLANE_CHECK]
            out += varints(length) + payload + _check(payload, chain, PLANE_CHECK)
            chain = zlib.crc32(payload, chain)
    return (out + reader.data[len(out) :])[len(START) :]


def read_file(data):
    if data.startswith(_GROUPS):
        bodies, _ = separate(Reader(data[len(_GROUPS) :], "the file"))
        sealed = _GROUPS + interleave([_sealed(body) for body in bodies[:4]], [])
    else:
        sealed = data[: len(START)] + _sealed(data[len(START) :])
    codec.decode(sealed)


def files():
    for path in sorted(FOLDER.glob("*/stream.drip")):
        yield path.read_bytes()[:400]
    for subject in PICTURES.values():
        yield codec.encode(subject, max_bytes=350)
    yield codec.encode(PICTURES["still"], max_bytes=200, prefer=VIEWS[4].prefer)
    yield codec.encode(film(drifting(40, 8, 8)), max_bytes=700)


def _start(number, view, holdings=None):
    original = picture(number)
    holdings = holdings or Holdings(original.header)
    priority = weigh(original, view, strict=False) if view.prefer else b""
    return Position.start(choose_plan(original, holdings, view, None, priority), holdings)


def _packets(number, position, count, size=100):
    encoder = Encoder(picture(number), position)
    return list(islice(iter(lambda: encoder.packet(size), None), count)), encoder.position


def take_packets(data):
    """A picture's number, a sweep, a plan's terms; then packets, each after a byte for its kind."""
    reader = Reader(data, "the input")
    header = picture(reader.byte()).header
    ranges = read_held_ranges(header, Reader(reader.take(reader.number()), "the input"))
    if not (ranges and isinstance(sweep := ranges[0].sweep, PlaneSweep)):
        raise reader.damaged("it has no sweep")
    held = DecodedPicture(header)
    decoder = Decoder(held, Position.start(Plan.read(reader, header, sweep), held.holdings))
    with suppress(DamagedError):
        for part in islice(_parts(reader), 40):
            kind, body = sum(part[:1]) % 4, part[1:]
            if kind == 0:
                payload = body[:-PLANE_CHECK]
                decoder.take(Packet(False, payload + _check(payload, decoder.position.chain)))
            elif kind == 1:
                decoder.take(Packet(True, body))
            elif kind == 2:  # A cut packet has no check, so it is how false samples get in.
                decoder.take_start(Packet(decoder.position.planes_done, body), len(body) + 4)
            else:
                decoder.finish()
    view = View(size=(9, 9) if len(data) % 2 else None)
    for frame in render_frames(held, held.holdings, view):
        assert frame.scene.samples.shape[:2] == view.output_shape(header)
    quality(held, view)


def packet_streams():
    for number, view in product(range(len(PICTURES)), VIEWS[:5]):
        plan, holdings, _ = start = _start(number, view)
        head = (
            with_length(write_held_ranges(holdings.header, [HeldRange(plan.planes, 0)]))
            + plan.terms()
        )
        packets, _ = _packets(number, start, 6, 250)
        parts = [varints(packet.of_samples) + packet.data for packet in packets] + [varints(3)]
        yield varints(number) + head + b"".join(map(with_length, parts))
        if cut := next((at for at, packet in enumerate(packets) if packet.of_samples), None):
            parts[cut:] = [varints(2) + packets[cut].data]
            yield varints(number) + head + b"".join(map(with_length, parts))


def serve_requests(data):
    """A series' number, then the messages of one connection."""
    reader = Reader(data, "the input")
    served = series(reader.byte())
    sender = Sender(served)
    for message in islice(_parts(reader), 4):
        sender.receive(message)
        sender.tell(served)
        if sender.ready:
            sender.produce()


def _held(number, views):
    holdings = None
    for count, view in enumerate(views, 1):
        holdings = _packets(number, _start(number, view, holdings), 2 * count)[1].holdings
    return holdings


def requests():
    for number, view in product(range(len(NAMES)), VIEWS):
        holdings, identity = _held(number, VIEWS[1:2]), series(number).gops[0].identity
        ranges = write_held_ranges(holdings.header, holdings.ranges)
        with suppress(SkydripError):  # Not every rule suits every picture.
            first = Request(view, 64, 100, Limit(500, 3), identity, ranges).to_bytes()
            serve_requests(data := varints(number) + with_length(first))
            yield data
    number = NAMES.index("feed")
    reference = ReferenceChain.on(
        series(number).gops[0].identity, _held(number, VIEWS[:1]), None, View()
    )
    predicted = Request(View(frames=(1, 2, 1)), 64, 100, reference=reference).to_bytes()
    talk = predicted, credit_message(90), stop_message(), Watch((-1, None, 1), 9).to_bytes()
    yield varints(number) + b"".join(map(with_length, talk))


def go_on_from_holdings(data):
    """A picture's number, a view's, then held ranges. What is accepted must be restated alike."""
    reader = Reader(data, "the input")
    number, view = reader.byte(), plain_views()[reader.byte() % 4]
    header = picture(number).header
    holdings = Holdings(header).plus(read_held_ranges(header, reader))
    restated = read_held_ranges(
        header, Reader(write_held_ranges(header, holdings.ranges), "the input")
    )
    assert frozenset(restated) == holdings.ranges
    assert set(bearing_on(holdings, view)) <= holdings.ranges
    start = _start(number, view, holdings)
    assert cost_left(picture(number), holdings, start.plan) >= 0
    _, reached = _packets(number, start, 1)
    assert all(reached.holdings.cursor(sweep) >= cursor for sweep, cursor in holdings.ranges)


def stated_holdings():
    for number, views in product(range(len(PICTURES)), (VIEWS[:2], VIEWS[1:5], VIEWS[4:0:-1])):
        holdings = _held(number, views)
        yield varints(number, len(views)) + write_held_ranges(holdings.header, holdings.ranges)


TARGETS = {
    "header": Target(read_file, files),
    "packets": Target(take_packets, packet_streams),
    "requests": Target(serve_requests, requests),
    "holdings": Target(go_on_from_holdings, stated_holdings),
    "mail": Target(read_mail, mails),
    "methods": Target(read_method_file, method_files),
    "pictures": Target(file_targets.read_frames, file_targets.picture_files),
    "grib": Target(file_targets.read_frames, file_targets.grib_files),
    "compressed": Target(file_targets.read_frames, file_targets.compressed_files),
    "world": Target(file_targets.read_world, file_targets.world_files),
    "gpx": Target(file_targets.read_route, file_targets.route_files),
}
