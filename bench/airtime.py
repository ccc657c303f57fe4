"""How the link is used, in virtual time: its share for image bytes, and the wait after a pan."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from skydrip.client import Session, View
from skydrip.codec.coding.series import Series
from skydrip.codec.ingest.quadtree import Quadtree
from skydrip.linksim import PROFILES, Profile
from tests.support.virtual import URL, VirtualNetwork

from .results import Result, Scenes

SETTLING, MEASURING = 20, 240  # Seconds.
PANS = 18


def link_share(tree: Quadtree, profile: Profile, settling: float, measuring: float) -> float:
    """Image bytes over all that the link could have carried down, with no drops."""
    network = VirtualNetwork(replace(profile, drops=None), Series.of(tree, bytes(8)))
    with (
        tempfile.TemporaryDirectory() as cache,
        Session(URL, cache=cache, _network=network) as session,
    ):
        arrivals = _arrivals(session)
        first = next(arrival for arrival in arrivals if arrival[0] >= settling)
        last = next(arrival for arrival in arrivals if arrival[0] >= first[0] + measuring)
    return (last[1] - first[1]) / (last[0] - first[0]) / (profile.down_rate / 8)


def _arrivals(session: Session) -> Iterator[tuple[float, int]]:
    seen = 0
    for progress in session.stream():
        if progress.image_bytes > seen:
            seen = progress.image_bytes
            yield progress.seconds, seen


def pan_waits(tree: Quadtree, profile: Profile) -> list[float]:
    """Seconds from each change of view to the first decoded packet of the new one."""
    network = VirtualNetwork(replace(profile, drops=None), Series.of(tree, bytes(8)))
    waits = []
    with (
        tempfile.TemporaryDirectory() as cache,
        Session(URL, cache=cache, _network=network) as session,
    ):
        for pan in range(PANS):
            # Uneven pauses, so that pans fall at all moments between two packets.
            until = network.now() + 3 + 0.17 * pan
            next(progress for progress in session.stream() if progress.seconds >= until)
            session.look(View((pan % 3 * 170, pan // 3 % 3 * 170, 160, 160)))
            start = network.now()
            next(progress for progress in session.stream() if progress.view_bytes)
            waits.append(network.now() - start)
    return waits


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    iridium, trees = (
        PROFILES["iridium"],
        [Quadtree(scenes.all[name]) for name in ("michael-ir", "miriam")],
    )
    others = ", ".join(
        f"{name} {link_share(trees[1], PROFILES[name], *times):.0%}"
        for name, times in (("hf", (60, 600)), ("narrowband", (8, 60)), ("certus", (8, 10)))
    )
    share = min(link_share(tree, iridium, SETTLING, MEASURING) for tree in trees)
    yield Result(
        "Image bytes' share of iridium, %", 100 * share, 90, others, at_least=True
    ).stands_at(97)
    waits = [wait for tree in trees for wait in pan_waits(tree, iridium)]
    detail = f"the worst of {len(waits)}; mean {sum(waits) / len(waits):.2f}"
    yield Result("A changed view arrives on iridium, s", max(waits), iridium.round_trip + 2, detail)
