"""The encoder and the decoder: from holdings and a plan to packets, and back."""

import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from skydrip.imaging.errors import DamagedError
from skydrip.imaging.raster import Samples
from skydrip.imaging.rect import Rect

from ..kernels.constants import Ints
from ..kernels.rangecoder import RangeCoder
from ..progression.gop_order import steps_in
from ..progression.held_ranges import write_held_ranges
from ..progression.holdings import HeldRange, Holdings
from ..progression.plan import Plan
from .decoded import DecodedPicture
from .formats import weights_of
from .gop_coder import GopCoder
from .parts import Part
from .plan_coder import Models, PlanCoder
from .source import CoefficientSource

PLANE_CHECK, SAMPLE_CHECK = 2, 4  # A packet ends in a check of this many bytes.
_SHORTEST_PAYLOAD = 2


class Packet(NamedTuple):
    of_samples: bool
    data: bytes  # It is the range coder's payload, followed by the check.


class Position(NamedTuple):
    """All the state of an answer between two packets. It is small, and the same at both ends."""

    plan: Plan
    holdings: Holdings
    chain: int  # It is a running CRC of the start and of each packet since.

    @classmethod
    def start(cls, plan: Plan, holdings: Holdings) -> "Position":
        header = holdings.header
        named = (
            header.versioned_bytes()
            + write_held_ranges(header, [HeldRange(plan.planes, 0)])
            + plan.terms()
        )
        return cls(plan, holdings, zlib.crc32(named + write_held_ranges(header, holdings.ranges)))

    @property
    def planes_done(self) -> bool:
        length = steps_in(self.holdings.header, self.plan.planes)
        return self.holdings.cursor(self.plan.planes) >= self.plan.stages * length

    @property
    def done(self) -> bool:
        sweep = self.plan.samples
        return self.planes_done and (
            sweep is None or self.holdings.cursor(sweep) == steps_in(self.holdings.header, sweep)
        )


class _PacketCoder:
    """What the two directions share. `position` moves only when a packet is whole and good."""

    def __init__(
        self, source: CoefficientSource, position: Position, models: Models | None = None
    ) -> None:
        self.position = position
        self._source = source
        self._models = models or Models.of(weights_of(source.header))
        self._restart()

    def _restart(self) -> None:
        plan, holdings, _ = self.position
        kind = GopCoder if holdings.header.is_gop else PlanCoder
        self._plan_coder = kind(self._source, holdings, plan, self._models)

    def _checked(self, of_samples: bool, payload: bytes) -> bytes:
        """Return the bytes that a packet's check covers."""
        return payload + self._plan_coder.checksum.to_bytes(4, "little") if of_samples else payload

    def _chained(self, of_samples: bool, payload: bytes) -> int:
        return zlib.crc32(self._checked(of_samples, payload), self.position.chain)

    def _advance(self, chain: int) -> None:
        self.position = Position(self.position.plan, self._plan_coder.holdings, chain)


def _check_size(of_samples: bool) -> int:
    return SAMPLE_CHECK if of_samples else PLANE_CHECK


def _check(of_samples: bool, chain: int) -> bytes:
    return chain.to_bytes(4, "little")[: _check_size(of_samples)]


class Encoder(_PacketCoder):
    def packet(self, size: int, limit: int | None = None) -> Packet | None:
        """Code the next packet, of a little over `size` bytes but never over `limit`.

        None means that the plan is done, or else that no step fits the limit.
        """
        stop_at = size if limit is None else min(size, limit)
        while not self.position.done and stop_at > 0:
            of_samples = self.position.planes_done
            coder = RangeCoder.for_encoding(stop_at)
            self._plan_coder.run(of_samples, coder)
            if coder.work == 0:
                self._advance(self.position.chain)
                continue
            payload = coder.finish()
            chain = self._chained(of_samples, payload)
            data = payload + _check(of_samples, chain)
            if limit is None or len(data) <= limit:
                self._advance(chain)
                return Packet(of_samples, data)
            stop_at = min(coder.settled, stop_at - 1)
            self._restart()
        return None

    def drafts(self, size: int) -> Iterator[bytes]:
        """Code packets of samples before the chain of checks is known. `seal` completes them."""
        while packet := self.packet(size):
            yield self._checked(True, packet.data[:-SAMPLE_CHECK])


def seal(drafts: Iterable[bytes], chain: int) -> Iterator[Packet]:
    for draft in drafts:
        chain = zlib.crc32(draft, chain)
        yield Packet(True, draft[:-4] + _check(True, chain))


_Replaced = list[tuple[DecodedPicture | Part, int, Rect, Samples]]


class _Store(NamedTuple):
    replaced: _Replaced
    held: DecodedPicture | Part

    def keep_block(self, channel: int, number: int, peak: int, block: Ints) -> None:
        self.held.keep_block(channel, number, peak, block)

    def keep(self, number: int, area: Rect, values: Samples) -> None:
        self.held.keep(number, area, values)

    def keep_for_now(self, number: int, area: Rect, values: Samples) -> None:
        self.replaced.append((self.held, number, area, self.held.read(number, area)))
        self.held.keep(number, area, values)


def _store_of(replaced: _Replaced, source: CoefficientSource) -> _Store | None:
    return _Store(replaced, source) if isinstance(source, DecodedPicture | Part) else None


class Decoder(_PacketCoder):
    """Adds packets to `held`, which must have at least the holdings that `position` names.

    After a DamagedError, `held` is as it was before that packet.
    """

    def __init__(
        self, held: DecodedPicture, position: Position, models: Models | None = None
    ) -> None:
        self._held = held
        self._published = position.holdings.ranges
        self._replaced: _Replaced = []
        super().__init__(held, position, models)

    def take(self, packet: Packet) -> None:
        of_samples, data = packet
        check_size = _check_size(of_samples)
        payload, check = data[:-check_size], data[-check_size:]
        # A packet of planes can be checked first, so that no false bit is ever stored.
        if len(payload) < _SHORTEST_PAYLOAD or (
            not of_samples and check != _check(False, self._chained(False, payload))
        ):
            raise self._refuse("fails its check")
        self._reach(of_samples)
        self._plan_coder.run(of_samples, RangeCoder.for_decoding(payload))
        chain = self._chained(of_samples, payload)
        if check != _check(of_samples, chain):
            raise self._refuse("fails its check")
        self._publish(chain)

    def take_start(self, packet: Packet, size: int) -> None:
        """Use what can be decoded of a packet of `size` bytes that was cut. It has no check."""
        of_samples, data = packet
        payload = data[: max(0, size - _check_size(of_samples))]
        self._reach(of_samples)
        trial = RangeCoder.for_cut_payload(payload)
        self._plan_coder.run(of_samples, trial)
        self._roll_back()
        if trial.settled:
            self._plan_coder.run(of_samples, RangeCoder.for_decoding(payload, trial.settled))
            self._publish(self.position.chain)

    def finish(self) -> None:
        """Skip the steps that are left when the encoder says that the plan is done."""
        while not self.position.done:
            self._skip()
        self._publish(self.position.chain)

    def _reach(self, of_samples: bool) -> None:
        if self._held.revision != self._revision:
            self._restart()
        if of_samples and not self.position.planes_done:
            self._skip()
        if self.position.done or of_samples != self.position.planes_done:
            raise self._refuse("is out of turn")

    def _skip(self) -> None:
        coder = RangeCoder.for_decoding(b"", stop_at=1)
        self._plan_coder.store_in(lambda _: None)  # Any bit read here is meaningless.
        self._plan_coder.run(self.position.planes_done, coder)
        if coder.work:
            raise self._refuse("is missing")
        self._plan_coder.store_in(partial(_store_of, self._replaced))
        self._advance(self.position.chain)

    def _restart(self) -> None:
        super()._restart()
        self._revision = self._held.revision
        self._plan_coder.store_in(partial(_store_of, self._replaced))

    def _publish(self, chain: int) -> None:
        self._advance(chain)
        self._plan_coder.flush_all()
        self._replaced.clear()
        held, ranges = self._held, self.position.holdings.ranges
        held.holdings, self._published = held.holdings.plus(ranges - self._published), ranges
        held.revision = self._revision = held.revision + 1

    def _roll_back(self) -> None:
        while self._replaced:
            held, layer, area, values = self._replaced.pop()
            held.keep(layer, area, values)
        self._restart()

    def _refuse(self, cause: str) -> DamagedError:
        self._roll_back()
        return DamagedError(f"a packet {cause}")
