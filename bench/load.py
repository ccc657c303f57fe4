"""Many slow clients at once, each behind a simulated link of its own, in real time on loopback.

They pace themselves as ours does, but do not decode. They share the machine with the server.
"""

import asyncio
import contextlib
import os
import signal
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import psutil

from skydrip import client
from skydrip.client.net.address import Address
from skydrip.client.net.network import Wire
from skydrip.client.net.transports import SocketTransport
from skydrip.codec.progression.view import View
from skydrip.linksim import PROFILES, Profile
from skydrip.linksim.link import Link
from skydrip.protocol.messages import Down, Request, credit_message
from skydrip.protocol.pacing import Pacer
from skydrip.server.http.connections import allow_open_files
from tests.support.cluster import find_tool, nginx
from tests.support.processes import LOOPBACK, TOKEN, Program, Server, free_ports

from .results import TIMED, Result, Scenes

SECONDS = 60  # That each client is measured for, unless its view is exact before.
OPENING_SECONDS = 2  # Within which all of them connect.
_CORNER = View((0, 0, 99, 99))
_SERVED = 95  # Percent of the clients.
_TICK = 0.02  # Between looks at the links. Time within a link is exact whatever this is.


class Trial(NamedTuple):
    link: str
    views: list[View]  # One for each client.
    servers: int = 1
    median: float | None = None  # Where it stands in percent, for a crowd that is too large.


class Crowd(NamedTuple):
    shares: list[float]  # Of each link's rate, from when the first byte could have arrived.
    failures: int
    nbytes: int


class _Boat(asyncio.Protocol):
    """A client, its link, and the real socket at the link's far end."""

    def __init__(self, profile: Profile, address: Address, view: View, seconds: float) -> None:
        self.link = Link(replace(profile, drops=None))
        self.asked_at = self.ends_at = np.inf  # In the link's time.
        self.failed = False
        self.due = 0.0  # When there is next something to do, by the machine's clock.
        self._view, self._seconds, self._began = view, seconds, time.monotonic()
        self._near, self._far = self.link.connect()
        self._exchange = SocketTransport(cast(Wire, self._near), address, {})
        self._pacer = Pacer()
        self._transport: asyncio.Transport
        self._ask()
        self._opening_size = self._near.backlog

    @property
    def share(self) -> float:
        profile = self.link.profile
        span = self.ends_at - self.asked_at - profile.round_trip / 2
        return 0 if self.failed else 8 * self.link.bytes_down / span / profile.down_rate

    @property
    def sailing(self) -> bool:
        return self.link.now < self.ends_at and not self.failed

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.failed |= self.link.now < self.ends_at

    def data_received(self, data: bytes) -> None:
        self.advance()
        self._far.send(data)
        self.due = self._began + self.link.next_event

    def advance(self) -> None:
        link, now = self.link, time.monotonic() - self._began
        while link.next_event <= min(now, self.ends_at):
            if link.step() and (data := self._near.receive()):
                self._hear(data)
        link.run_until(min(now, self.ends_at))
        if data := self._far.receive():
            self._transport.write(data)
            if self.asked_at == np.inf and link.bytes_up >= self._opening_size:
                self.asked_at = link.now
                self.ends_at = link.now + link.profile.round_trip / 2 + self._seconds
        self.due = self._began + min(link.next_event, self.ends_at)
        if link.now >= self.ends_at:
            self._transport.abort()

    def _hear(self, data: bytes) -> None:
        pacer, packets = self._pacer, 0
        for message in self._exchange.read(data):
            if message[0] in (Down.PLANES, Down.SAMPLES):
                pacer.arrive(len(message), self.link.now)
                packets += 1
            elif message[0] in (Down.END, Down.ERROR):
                self.ends_at, self.failed = self.link.now, message[0] == Down.ERROR
        if packets and pacer.packet_size(self._size) != self._size:
            self._ask()
        elif packets and (credit := pacer.due):
            self._exchange.send(credit_message(credit))
            pacer.grant(credit, self.link.now)

    def _ask(self) -> None:
        self._size, credit = self._pacer.packet_size(), self._pacer.due
        self._exchange.send(Request(self._view, self._size, credit).to_bytes())
        self._pacer.grant(credit, self.link.now)


async def crowd(url: str, profile: Profile, views: list[View], seconds: float) -> Crowd:
    address, loop = Address.of_picture(url), asyncio.get_running_loop()
    boats: list[_Boat] = []

    async def open_all() -> None:
        for number, view in enumerate(views):
            await asyncio.sleep(began + OPENING_SECONDS * number / len(views) - loop.time())
            boat = _Boat(profile, address, view, seconds)
            await loop.create_connection(lambda boat=boat: boat, LOOPBACK, address.port)  # type: ignore[misc]
            boats.append(boat)

    began, opening = loop.time(), asyncio.create_task(open_all())
    async with asyncio.timeout(2 * seconds + 60):
        while not opening.done() or any(boat.sailing for boat in boats):
            now = time.monotonic()
            for boat in boats:
                if boat.due <= now and boat.sailing:
                    boat.advance()
            await asyncio.sleep(_TICK)
    await opening
    return Crowd(
        [boat.share for boat in boats],
        sum(boat.failed for boat in boats),
        sum(boat.link.bytes_down for boat in boats),
    )


def own_regions(count: int) -> list[View]:
    """Screenfuls of the 5,424 x 5,424 disc, all on the Earth."""
    corners = np.random.default_rng(8).integers((850, 900), (3550, 3750), (count, 2))
    return [View((x, y, 1024, 768)) for x, y in corners.tolist()]


def _peak_bytes(process: psutil.Process) -> int:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


@contextlib.contextmanager
def _service(folder: Path, count: int) -> Iterator[tuple[list[Server], list[Program], str]]:
    """Servers on one data folder, nginx if they are two, and the URL for clients."""
    with contextlib.ExitStack() as stack:
        servers = [Server(f"server-{n}", folder, folder / "data", {}) for n in range(count)]
        for server in servers:
            stack.enter_context(server).start()
        if count == 1:
            yield servers, [*servers], servers[0].url
            return
        (port,) = free_ports(1)
        proxy = nginx(folder, port, [server.port for server in servers])
        stack.callback(proxy.kill, signal.SIGTERM)
        proxy.start()
        yield servers, [*servers, proxy], f"http://{LOOPBACK}:{port}"


def _trial(scenes: Scenes, folder: Path, trial: Trial) -> Iterator[Result]:
    with _service(folder, trial.servers) as (servers, programs, url):
        # The servers have been up for a while, but nobody has seen this picture.
        np.save(old := folder / "old.npy", next(iter(scenes.grey.values())).samples)
        client.upload(first := f"{servers[0].url}/images/picture", old, token=TOKEN)
        for server in servers:
            client.get(f"{server.url}/images/picture", _CORNER, cache=folder / server.name)
        client.upload(first, scenes.full_disc, token=TOKEN)
        reader = sum(map(_peak_bytes, servers[0].process.children()))
        serving = [program.process for program in programs]
        serving += [each for proxy in serving[len(servers) :] for each in proxy.children()]

        def clocks() -> np.ndarray:
            coding = sum(server.metric("skydrip_coding_seconds_total") for server in servers)
            total = sum(sum(each.cpu_times()[:2]) for each in serving)
            return np.array([total, coding, time.process_time(), time.monotonic()])

        before, load = clocks(), os.getloadavg()[0]
        idle = sum(each.memory_info().rss for each in serving)
        got = asyncio.run(
            crowd(f"{url}/images/picture", PROFILES[trial.link], trial.views, SECONDS)
        )
        working, coding, simulating, wall = clocks() - before
        peak, loads = sum(map(_peak_bytes, serving)), f"{load:.1f} to {os.getloadavg()[0]:.1f}"
    what = f"{len(trial.views):,} on {trial.link}" + ", two servers" * (trial.servers > 1)
    least, fifth, median = np.percentile(got.shares, (0, 5, 50))
    detail = f"least {least:.1%}, fifth percentile {fifth:.1%}, median {median:.1%}"
    detail += f"; {got.failures} failed; load {loads}"
    served = 100 * float(np.mean(np.array(got.shares) >= 0.9))
    result = Result(f"{what}: % at 90% of rate", served, _SERVED, detail, at_least=True)
    if trial.median is None:
        yield result
    else:  # Nearly all are close to 90%, so that count swings widely and the median is the guard.
        yield result._replace(bar=None, goal=_SERVED)
        rate = Result(f"{what}: median % of rate", 100 * median, None, at_least=True)
        yield rate.stands_at(trial.median, TIMED)
    detail = f"{peak / 1e6:.0f} serving, up from {idle / 1e6:.0f}"
    detail += f"; {reader / 1e6:.0f} reading the upload"
    yield Result(f"{what}: peak memory, MB", (peak + reader) / 1e6, 1000, detail)
    detail = f"{coding:.1f} s of it coding, for {got.nbytes / 1e6:.1f} MB in {wall:.0f} s"
    detail += f"; the clients took {simulating:.1f} s"
    yield Result(f"{what}: processor time, s", working, None, detail)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    allow_open_files(1000)
    trials = [
        Trial("iridium", [View()] * 1000),
        Trial("narrowband", own_regions(50)),
        Trial("narrowband", own_regions(100), median=86),
    ]
    if find_tool("nginx"):
        trials.append(Trial("narrowband", own_regions(100), servers=2))
    for trial in trials:
        with tempfile.TemporaryDirectory(dir=out) as folder:
            yield from _trial(scenes, Path(folder).absolute(), trial)
