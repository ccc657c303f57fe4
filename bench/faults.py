"""Kills, a full disk, flipped bits and outages, with real processes on loopback."""

import contextlib
import itertools
import logging
import os
import random
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skydrip import client
from skydrip.codec import Raster, SkydripError
from skydrip.server.library.audit import audit
from skydrip.server.library.library import Library
from skydrip.server.run import BackgroundServer
from skydrip.server.settings import Settings
from tests.support.cluster import Cluster, lacking, running_cluster
from tests.support.faults import (
    QUICK_WORKERS,
    fail_over,
    fill_the_disk,
    kill_in_mid_ingest,
    small_disk,
    take_away,
)
from tests.support.ledger import Ledger
from tests.support.processes import TOKEN, Program, Server, skydrip

from .results import Result, Scenes

KILLS = 50  # Half of a lone server, and half in a cluster.
FLIPS = 100


def flip_bits(raster: Raster, folder: Path, count: int, dice: random.Random) -> Counter[str]:
    """One bit of a stored pack at a time. Counts what a client that wants all of it gets."""
    settings, outcomes = Settings(data=folder / "flipped"), Counter[str]()
    with contextlib.closing(Library(settings)) as library:
        library.add("sky", raster)
    (path,) = settings.data.glob("packs/*.pack")
    whole = path.read_bytes()
    for bit in dice.sample(range(8 * len(whole)), count):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        path.write_bytes(damaged)
        with BackgroundServer(settings) as server, tempfile.TemporaryDirectory() as cache:
            try:
                samples = client.get(f"{server.url}/images/sky", cache=cache).raster.samples
                outcome = "not needed" if np.array_equal(samples, raster.samples) else "served"
            except SkydripError as error:
                outcome = "refused" if "damaged" in str(error) else f"reported as: {error}"
            outcomes[outcome if audit(server.library).faults else "missed by the check"] += 1
    return outcomes


def check(member: Program, data: Path, ledger: Ledger) -> None:
    """At the end: every picture once more, and `skydrip check`."""
    ledger.verify(again=True)
    command = skydrip("check", "--data", data)
    checked = subprocess.run(command, env=member.environment, capture_output=True, check=False)
    ledger.faults += [checked.stderr.decode()] * bool(checked.returncode)


def _result(what: str, ledger: Ledger, more: str = "") -> Result:
    outcomes = ", ".join(f"{count} {kind}" for kind, count in sorted(ledger.outcomes.items()))
    detail = f"{ledger.acknowledged} uploads acknowledged, {ledger.failed} not ({outcomes}){more}"
    detail += f"; load {os.getloadavg()[0]:.1f}"
    return Result(f"{what}: faults", len(ledger.faults), 0, "; ".join([detail, *ledger.faults]))


@contextlib.contextmanager
def _unlogged() -> Iterator[None]:
    """A server in this process would print a line for each fault that we cause."""
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _emptied(cluster: Cluster) -> Ledger:
    for entry in client.list_images(cluster.url):
        client.delete(f"{cluster.url}/images/{entry.name}", token=TOKEN)
    return Ledger(cluster.url, cluster.folder)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    dice = random.Random(8)
    with tempfile.TemporaryDirectory(dir=out) as name, small_disk() as disk, _unlogged():
        folder = Path(name).absolute()
        with Server("server", folder, folder / "data", {}) as server:
            server.start()
            ledger = Ledger(server.url, folder)
            for _ in range(KILLS // 2):
                kill_in_mid_ingest(server, ledger, dice)
            check(server, folder / "data", ledger)
        yield _result(f"{KILLS // 2} kills of a lone server", ledger)
        if disk:
            yield _result("A full disk", fill_the_disk(disk, folder, [*range(0, 200_000, 8192)]))
        else:
            print("A full disk is left out: it needs the right to mount a tmpfs")
        flips = flip_bits(scenes.grey["michael-ir"], folder, FLIPS, dice)
        unseen = FLIPS - flips["refused"] - flips["not needed"]
        yield Result(f"{FLIPS} flipped bits: faults", unseen, 0, str(dict(flips)))
    if problem := lacking():
        yield Result("Faults in a cluster: not measured", 1, 0, problem)
        return
    with running_cluster(**QUICK_WORKERS) as cluster:
        ledger, victims = _emptied(cluster), itertools.cycle([cluster.worker, *cluster.servers])
        for victim in itertools.islice(victims, KILLS - KILLS // 2):
            kill_in_mid_ingest(victim, ledger, dice)
        check(cluster.worker, cluster.folder / "worker", ledger)
        yield _result(f"{KILLS - KILLS // 2} kills in a cluster", ledger)
        for part in (cluster.database, cluster.store):
            recovery = take_away(cluster, part, ledger := _emptied(cluster), 20)
            yield _result(f"20 s without the {part.name}", ledger, f"; back in {recovery:.1f} s")
        costs = [fail_over(cluster, seed) for seed in range(3)]
        detail = f"the worst of {len(costs)}, with the new handshake; each ended exact"
        yield Result("A server killed in mid-stream: packets more", max(costs), 1, detail)
