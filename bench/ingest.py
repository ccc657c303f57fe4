"""Uploading a 21,696 x 21,696 full disc, beside one of a tenth of the pixels."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from skydrip.client import Session, View, upload
from skydrip.codec import read_raster
from skydrip.linksim import PROFILES, Relay

from ._discs import WRITERS, Disc
from .results import SAMPLED, Result, Scenes

SIDES = {"small": 678, "tenth": 6861, "full": 21_696}
TOKEN = "a-token-for-the-benchmark"
SOONNESS = 1.1  # "As soon", given that two runs differ.


class Server(NamedTuple):
    process: psutil.Process
    port: int

    @property
    def seconds(self) -> float:
        """Of processor time, with that of the process that reads the files."""
        return float(sum(sum(each.cpu_times()[:4]) for each in self._family))

    @property
    def peak_bytes(self) -> int:
        """The sum of both peaks."""
        statuses = (Path(f"/proc/{each.pid}/status").read_text() for each in self._family)
        return sum(1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) for status in statuses)

    @property
    def _family(self) -> list[psutil.Process]:
        return [self.process, *self.process.children()]


@contextlib.contextmanager
def _serving(data: Path) -> Iterator[Server]:
    command = [sys.executable, "-m", "skydrip.cli", "serve", "--data", str(data), "--port", "0"]
    environment = os.environ | {"SKYDRIP_TOKEN": TOKEN}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, text=True) as process:
        try:
            listening = next(line for line in process.stdout or () if line.startswith("Listening"))
            yield Server(psutil.Process(process.pid), int(listening.rpartition(":")[2]))
        finally:
            process.terminate()


def _url(port: int, name: str) -> str:
    return f"http://127.0.0.1:{port}/images/{name}"


def _first_picture(server: Server, name: str) -> float:
    """Seconds from the connect to a picture of the first packet, at the size of a screen."""
    with (
        tempfile.TemporaryDirectory() as cache,
        Relay(PROFILES["iridium"], ("127.0.0.1", server.port)) as relay,
        Session(_url(relay.port, name), cache=cache) as session,
    ):
        session.look(View(size=(SIDES["small"],) * 2))
        next(progress for progress in session.stream() if progress.image_bytes)
        session.picture()
        return session.progress.seconds


def _measure_format(kind: str, scenes: Scenes, folder: Path) -> Iterator[Result]:
    scene = read_raster(next((scenes.data / "sources").glob("*RadM1-M6C03*.nc")))
    path, nanoseconds = folder / "disc", {}
    with _serving(folder / "data") as server:
        for name, side in SIDES.items():  # The small one loads the libraries.
            WRITERS[kind](path, Disc(scene, side))
            start = server.seconds
            upload(_url(server.port, name), path, token=TOKEN)
            nanoseconds[name] = 1e9 * (server.seconds - start) / side**2
        peak = server.peak_bytes
    stored = max(pack.stat().st_size for pack in folder.rglob("*.pack"))
    detail = f"a file of {path.stat().st_size / 1e6:.0f} MB, stored in {stored / 1e6:.0f}"
    what = f"Ingest of a full disc, {kind}: peak memory, MB"
    yield Result(what, peak / 1e6, 1500, detail).stands_at(804, SAMPLED)  # The larger format's.
    detail = f"{nanoseconds['full']:.0f} ns against {nanoseconds['tenth']:.0f}"
    ratio = nanoseconds["full"] / nanoseconds["tenth"]
    yield Result("Its time a pixel, x that at a tenth of the pixels", ratio, 1.3, detail)
    with _serving(folder / "data") as server:  # Anew, so that nothing is cached.
        _, small, full = (_first_picture(server, name) for name in ("tenth", "small", "full"))
    detail = f"{full:.2f} s against {small:.2f}"
    yield Result(
        "Its first picture on iridium, x a small one's wait", full / small, SOONNESS, detail
    )


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    for kind in WRITERS:
        with tempfile.TemporaryDirectory(dir=out) as folder:
            yield from _measure_format(kind, scenes, Path(folder))
