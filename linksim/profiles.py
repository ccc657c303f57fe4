"""What a link is like. Rates are payload bits a second, times are seconds, sizes are bytes."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

from skydrip.imaging.errors import InputError


def _check_number(name: str, value: float, least: float) -> None:
    if not (math.isfinite(value) and value >= least):
        raise InputError(f"the link's {name} is {value:g}; give a number of at least {least:g}")


@dataclass(frozen=True)
class Drops:
    """Random outages. Both the gaps and the outages are exponentially distributed."""

    mean_gap: float = 360.0
    mean_outage: float = 60.0
    grace: float = 90.0  # It is added to the first gap, so that a short run is never cut.
    silent: bool = False  # A silent drop stops the bytes, but closes no connection.

    def __post_init__(self) -> None:
        _check_number("mean time between drops", self.mean_gap, 0.001)
        _check_number("mean outage", self.mean_outage, 0)
        _check_number("time before the first drop", self.grace, 0)

    def schedule(self, seed: int) -> Iterator[tuple[float, float]]:
        """Yield the start and the length of each outage, without end."""
        dice = random.Random(seed)
        time = self.grace
        while True:
            time += self.mean_gap * dice.expovariate(1)
            outage = self.mean_outage * dice.expovariate(1)
            yield time, outage
            time += outage


@dataclass(frozen=True)
class Profile:
    """A kind of link. Up is from the client to the server."""

    name: str
    down_rate: float
    up_rate: float
    round_trip: float  # An empty message takes this on an idle link, with both turnarounds.
    half_duplex: bool = False
    drops: Drops | None = None
    # All connections share one buffer each way. This one holds over three minutes at 2,400 bit/s.
    buffer: int = 65_536
    turnaround: float = 1.0  # A half-duplex link is silent this long at each change of direction.
    longest_turn: float = 10.0  # After this, a half-duplex side yields if the other is waiting.

    def __post_init__(self) -> None:
        _check_number("rate down", self.down_rate, 1)
        _check_number("rate up", self.up_rate, 1)
        _check_number("round trip", self.round_trip, 0)
        _check_number("buffer", self.buffer, 1)
        _check_number("turnaround", self.turnaround, 0)
        _check_number("longest turn", self.longest_turn, 0)


PROFILES: dict[str, Profile] = {
    profile.name: profile
    for profile in (
        Profile("hf", down_rate=600, up_rate=600, round_trip=6.0, half_duplex=True),
        Profile("iridium", down_rate=2_400, up_rate=2_400, round_trip=1.5, drops=Drops()),
        Profile("narrowband", down_rate=20_000, up_rate=20_000, round_trip=0.6),
        Profile("certus", down_rate=88_000, up_rate=22_000, round_trip=1.0),
    )
}
