"""What nginx and TLS cost on each link: real sockets, the shipped configuration, and real time."""

import contextlib
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import trustme

from skydrip.client import Session
from skydrip.linksim import PROFILES, Profile, Relay
from skydrip.server.run import BackgroundServer
from skydrip.server.settings import Settings
from tests.support.cluster import find_tool
from tests.support.processes import LOOPBACK
from tests.support.tls import proxy_to

from .results import Result, Scenes

_IMAGE_BYTES = 6000  # Over which the cost of each packet is taken.


class Opening(NamedTuple):
    nbytes: int  # Both ways, less the packet.
    seconds: float


@contextlib.contextmanager
def _session(scheme: str, port: int, profile: Profile) -> Iterator[Session]:
    with (
        Relay(replace(profile, drops=None), (LOOPBACK, port)) as relay,
        tempfile.TemporaryDirectory() as cache,
        Session(f"{scheme}://{LOOPBACK}:{relay.port}/images/picture", cache=cache) as session,
    ):
        yield session


def _opening(scheme: str, port: int, profile: Profile) -> Opening:
    with _session(scheme, port, profile) as session:
        first = next(progress for progress in session.stream() if progress.image_bytes)
        return Opening(first.bytes - first.image_bytes, first.seconds)


def _wire_per_image_byte(scheme: str, port: int) -> float:
    with _session(scheme, port, PROFILES["iridium"]) as session:
        first = next(progress for progress in session.stream() if progress.image_bytes > 1000)
        enough = first.image_bytes + _IMAGE_BYTES
        last = next(progress for progress in session.stream() if progress.image_bytes > enough)
        return (last.bytes - first.bytes) / (last.image_bytes - first.image_bytes)


def _way(what: str, scheme: str, port: int) -> Result:
    with ThreadPoolExecutor(len(PROFILES) + 1) as pool:
        ratio = pool.submit(_wire_per_image_byte, scheme, port)
        jobs = {name: pool.submit(_opening, scheme, port, link) for name, link in PROFILES.items()}
    times = ", ".join(f"{name} {job.result().seconds:.1f} s" for name, job in jobs.items())
    detail = f"{times}; then {ratio.result():.2f} bytes for each image byte on iridium"
    nbytes = jobs["iridium"].result().nbytes
    return Result(f"{what}: bytes before the first packet", nbytes, None, detail)


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    if not find_tool("nginx"):
        yield Result("The cost of TLS: not measured", 1, 0, "it needs nginx on PATH")
        return
    with (
        tempfile.TemporaryDirectory() as folder,
        BackgroundServer(Settings(data=Path(folder))) as server,
    ):
        server.library.add("picture", scenes.grey["michael-ir"])
        _opening("http", server.port, PROFILES["certus"])  # The first one loads the kernels.
        yield _way("No proxy", "http", server.port)
        for key in (None, trustme.KeyType.ECDSA, trustme.KeyType.RSA):
            with proxy_to(server.port, key) as port:
                what = f"nginx with TLS and {key.name}" if key else "nginx"
                yield _way(what, "https" if key else "http", port)
