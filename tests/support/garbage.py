"""Packets of rubbish whose checks agree."""

import zlib
from contextlib import suppress

from skydrip.codec import DamagedError
from skydrip.codec.coding.decoded import DecodedPicture
from skydrip.codec.coding.packets import PLANE_CHECK, Decoder, Packet, Position
from skydrip.codec.progression.plan import Plan
from skydrip.codec.progression.sweeps import PlaneSweep
from skydrip.imaging.rect import Rect


def random_plan(dice, header):
    x, y = dice.integers((header.width, header.height)).tolist()
    region = header.bounds if dice.random() < 0.5 else Rect(x, y, header.width, header.height)
    stages, tolerance = dice.integers(header.final_stage + 1), dice.choice([0, 0, 1, 5, 16])
    return Plan(PlaneSweep(region), int(stages), int(tolerance))


def rubbish(dice):
    size = int(dice.choice([8, 60, 900]))
    return (dice.bytes(size), dice.bytes(size), b"\xff" * size, bytes(size))[dice.integers(4)]


def fed_rubbish(dice, header):
    held = DecodedPicture(header)
    for _ in range(3):
        decoder = Decoder(held, Position.start(random_plan(dice, header), held.holdings))
        for _ in range(5):
            payload = rubbish(dice)
            with suppress(DamagedError):
                if decoder.position.planes_done:
                    # A cut packet has no check, so it is how false samples can get in.
                    decoder.take_start(Packet(True, payload), 2 * len(payload))
                else:
                    check = zlib.crc32(payload, decoder.position.chain).to_bytes(4, "little")
                    decoder.take(Packet(False, payload + check[:PLANE_CHECK]))
    return held
