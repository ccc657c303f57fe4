"""How a transfer is going, for people to read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.packets import Packet
from skydrip.protocol.receiver import Started


class State(StrEnum):
    CONNECTING = "connecting"
    STREAMING = "streaming"
    RECONNECTING = "reconnecting"
    WAITING = "waiting"  # It waits for the series to change.
    DONE = "done"  # The view is all there.
    OUT_OF_BYTES = "out of bytes"
    OUT_OF_TIME = "out of time"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Progress:
    """One report on a transfer."""

    state: State
    bytes: int  # TCP payload in both directions, handshakes included.
    image_bytes: int  # The part of that which was packets.
    view_bytes: int  # The part of those that has come for the current view.
    seconds: float
    bytes_left: int | None  # An estimate of the packets still needed to finish the view.
    rate: float | None  # The link's rate, in bytes a second.
    _quality: Callable[[], float | None] = field(repr=False, compare=False)

    @cached_property
    def quality(self) -> float | None:
        """An estimate of the PSNR in decibels, made when first read. It is infinite if exact."""
        return self._quality()


class Forecast:
    """Estimates the bytes left in an answer, from the server's figure and what samples cost."""

    def __init__(self, started: Started) -> None:
        self._plan = started.position.plan
        self._held: DecodedPicture | None = started.known.held
        self._cost = started.cost
        self._plane_bytes = self._sample_bytes = 0
        self._first_share = self._last_share = 0.0
        self._first_share = self._share()

    def _share(self) -> float:
        if self._held and (sweep := self._plan.samples):
            self._last_share = self._held.holdings.share_of(sweep)
        return self._last_share

    def end(self, finished: bool) -> None:
        """Let go of the picture, as a long series would otherwise stay in memory."""
        self._share()
        self._held = None
        if finished:
            self._cost = self._sample_bytes = 0

    def count(self, packet: Packet) -> None:
        self._sample_bytes += len(packet.data) * packet.of_samples
        self._plane_bytes += len(packet.data) * (not packet.of_samples)

    @property
    def bytes_left(self) -> int:
        expected = max(self._cost - self._plane_bytes, self._cost // 20)
        if not self._sample_bytes or self._first_share == 1:
            return expected
        done = (self._share() - self._first_share) / (1 - self._first_share)
        # The further along, the more the bytes seen so far count against the estimate.
        return round((1 - done) * ((1 - done) * expected + self._sample_bytes))
