"""The briefing by our own client and server: real sockets, and the phone's link in real time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skydrip.client import Session, View
from skydrip.imaging.rect import Rect
from skydrip.linksim import PROFILES

from ..results import psnr
from ..wire import Bench
from .plan import DROP_AFTER, LOOK_BYTES, WINDOW, Briefing, Disc

# The size of packets follows the link's rate, and so a fast link would flatter us.
PHONE = replace(PROFILES["iridium"], drops=None)
NAME = "disc"


class Taken(NamedTuple):
    """For each step. Bytes are the link's count, both ways."""

    wire: list[int]
    packets: list[int]  # The part of that which was coded picture.
    decibels: list[float]  # Of all but the exact step.


def take(bench: Bench, disc: Disc, briefing: Briefing) -> Taken:
    taken = Taken([], [], [])
    with (
        bench.relay(PHONE) as relay,
        Session(f"http://127.0.0.1:{relay.port}/images/{NAME}", cache=bench.new_cache()) as session,
    ):

        def spent() -> int:
            """In this step."""
            return max(relay.bytes_up + relay.bytes_down, session.progress.bytes) - sum(taken.wire)

        def end_step() -> None:
            taken.wire.append(spent())
            taken.packets.append(session.progress.image_bytes - sum(taken.packets))

        for look in briefing.looks:
            session.look(View(_region(look.area), (WINDOW, WINDOW)))
            for _ in session.stream():
                if spent() >= LOOK_BYTES:
                    session.stop()
            end_step()
            taken.decibels.append(psnr(session.picture().samples, disc.truth(look)))

        session.look(View(_region(briefing.exact)))
        dropped = False
        for _ in session.stream():
            if not dropped and spent() >= DROP_AFTER:
                relay.cut()
                dropped = True
        end_step()
        if not dropped:
            raise AssertionError("the exact region had come before the drop")
        if not np.array_equal(session.picture().samples, disc.samples[briefing.exact.slices]):
            raise AssertionError("the exact region differs from the source")
    return taken


def _region(area: Rect) -> tuple[int, int, int, int]:
    return area.left, area.top, area.width, area.height
