"""Kills, outages and a full disk, inflicted on real servers for tests and benchmarks."""

import contextlib
import random
import shutil
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from skydrip import client
from skydrip.linksim import Profile, Relay
from skydrip.server.run import BackgroundServer
from skydrip.server.settings import Settings
from tests.support.cluster import Cluster
from tests.support.ledger import Ledger, picture
from tests.support.processes import LOOPBACK, TOKEN, Program, Server, wait_until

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


def _put(cluster: Cluster, name: str, seed: int, side: int) -> tuple[str, np.ndarray]:
    np.save(file := cluster.folder / f"{name}.npy", samples := picture(seed, side))
    client.upload(url := f"{cluster.url}/images/{name}", file, token=TOKEN)
    return url, samples


def _lives(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
