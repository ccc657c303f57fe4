"""Kills, a full disk, flipped bits and outages, with real processes on loopback."""

import contextlib
import itertools
import logging
import os
import random
import shutil
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from skydrip import client
from skydrip.codec import Raster, SkydripError
from skydrip.linksim import Profile, Relay
from skydrip.server.library.audit import audit
from skydrip.server.library.library import Library
from skydrip.server.run import BackgroundServer
from skydrip.server.settings import Settings
from tests.support.cluster import Cluster, lacking, running_cluster
from tests.support.ledger import Ledger, picture
from tests.support.processes import LOOPBACK, TOKEN, Program, Server, skydrip, wait_until

from .results import Result, Scenes

KILLS = 50  # Half of a lone server, and half in a cluster.
FLIPS = 100
QUICK_WORKERS = {"SKYDRIP_WORKER_SECONDS": "6"}
_LINK = Profile("brisk", 88_000, 88_000, 0.2)
_CONNECTIONS, _RUNS = "skydrip_connections", "skydrip_runs_total"


def kill_in_mid_ingest(victim: Program, ledger: Ledger, dice: random.Random) -> None:
    """Uploads follow one another without a pause, and the kill comes at any point of one."""
    wait_until(ledger.upload, "an upload after a start")
    began, killed = time.monotonic(), threading.Event()
    ledger.upload()
    lasts = time.monotonic() - began

    def keep_uploading() -> None:
        while ledger.upload() and not killed.is_set():
            pass

    with ThreadPoolExecutor(1) as pool:
        uploading = pool.submit(keep_uploading)
        time.sleep(dice.uniform(0, 3 * lasts))
        children = victim.process.children()
        victim.kill()
        killed.set()
        victim.start()
        uploading.result()
    wait_until(lambda: not any(map(_lives, children)), "the killed process's child to end")
    ledger.verify()


def fill_the_disk(disk: Path, folder: Path, rooms: list[int]) -> Ledger:
    """Upload with so many bytes free in turn, so that each step of an ingest meets the end."""
    with BackgroundServer(Settings(data=disk / "data", token=TOKEN)) as server:  # type: ignore[arg-type]
        ledger, filler = Ledger(server.url, folder), disk / "filler"
        for room in rooms:
            filler.write_bytes(bytes(max(0, shutil.disk_usage(disk).free - room)))
            if not ledger.upload() and "free space" not in ledger.last_error:
                ledger.faults.append(f"a full disk was reported as: {ledger.last_error}")
            ledger.verify()
            filler.unlink()
            if not ledger.upload():
                ledger.faults.append(f"with room again: {ledger.last_error}")
        ledger.verify(again=True)
        with server.library.writing():
            ledger.faults += ["a pack was left"] * server.library.sweep()
    return ledger


@contextlib.contextmanager
def small_disk() -> Iterator[Path | None]:
    """None where this user may not mount one."""
    with tempfile.TemporaryDirectory() as name:
        mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", name]
        if not shutil.which("mount") or subprocess.call(mount, stderr=subprocess.DEVNULL):
            yield None
            return
        try:
            yield Path(name)
        finally:
            subprocess.run(["umount", "--lazy", name], check=True)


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


def take_away(cluster: Cluster, part: Program, ledger: Ledger, seconds: float) -> float:
    """It crashes amid uploads. Returns the seconds from its return to the next stored upload."""
    name = f"fetched-without-{part.name}"
    url, samples = _put(cluster, name, 1 + len(name), 60)
    how = signal.SIGQUIT if part is cluster.database else signal.SIGKILL  # Its "immediate" stop.
    with ThreadPoolExecutor(2) as pool:
        uploading = pool.submit(lambda: all(ledger.upload() for _ in range(3)))
        time.sleep(0.3)
        part.kill(how)
        fetching = pool.submit(client.get, url, cache=cluster.folder / name)
        time.sleep(seconds)
        if fetching.done():
            ledger.faults.append(f"a client did not wait for the {part.name}")
        part.start()
        back = time.monotonic()
        uploading.result()
        wait_until(ledger.upload, f"an upload after the {part.name}'s return")
        recovery = time.monotonic() - back
        if not np.array_equal(fetching.result().raster.samples, samples):
            ledger.faults.append(f"{name} came back changed")
    client.delete(url, token=TOKEN)
    ledger.verify()
    return recovery


def fail_over(cluster: Cluster, seed: int) -> float:
    """Kill the server that a client is streaming from. Returns the packets that this costs."""
    url, samples = _put(cluster, "failover", seed, 280)
    port = int(cluster.url.rpartition(":")[2])

    def fetch(on_progress: Callable[[client.Progress], None]) -> client.Fetched:
        with Relay(_LINK, (LOOPBACK, port)) as relay, tempfile.TemporaryDirectory() as cache:
            near = url.replace(f":{port}/", f":{relay.port}/")
            return client.get(near, cache=cache, on_progress=on_progress)

    held: list[int] = []
    calm = fetch(lambda progress: held.append(progress.image_bytes))
    packet = statistics.median(np.diff(sorted(set(held))))
    moment = random.Random(seed).uniform(0.15, 0.4) * held[-1]
    by_clients: list[Server] = []  # The survivor, and then the victim.
    runs = 0.0

    def strike(progress: client.Progress) -> None:
        nonlocal runs
        if progress.image_bytes > moment and not by_clients:
            by_clients.extend(sorted(cluster.servers, key=lambda each: each.metric(_CONNECTIONS)))
            runs = by_clients[0].metric(_RUNS)
            by_clients[1].kill()

    cut = fetch(strike)
    by_clients[1].start()
    client.delete(url, token=TOKEN)
    assert by_clients[0].metric(_RUNS) > runs, "the kill missed the stream"
    assert cut.exact, "the picture is not confirmed"
    assert np.array_equal(cut.raster.samples, samples), "the picture came back changed"
    return float((cut.progress.bytes - calm.progress.bytes) / packet)


def check(member: Program, data: Path, ledger: Ledger) -> None:
    """At the end: every picture once more, and `skydrip check`."""
    ledger.verify(again=True)
    command = skydrip("check", "--data", data)
    checked = subprocess.run(command, env=member.environment, capture_output=True, check=False)
    ledger.faults += [checked.stderr.decode()] * bool(checked.returncode)


def _put(cluster: Cluster, name: str, seed: int, side: int) -> tuple[str, np.ndarray]:
    np.save(file := cluster.folder / f"{name}.npy", samples := picture(seed, side))
    client.upload(url := f"{cluster.url}/images/{name}", file, token=TOKEN)
    return url, samples


def _lives(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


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
