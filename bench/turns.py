"""What the two largest requests by mail cost a server's other readers."""

import itertools
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from websockets.sync.client import connect

from skydrip.client.mail import mail
from skydrip.codec import Clip, Frame, Raster
from skydrip.codec.progression.view import ALL, View
from skydrip.imaging.formats import open_clip
from skydrip.protocol.mail.request import MOST_BYTES
from skydrip.protocol.messages import Down, Request
from skydrip.server.library.library import Library
from tests.support.processes import LOOPBACK, PATIENCE, Server, wait_until

from .results import Result, Scenes

VIDEO_SECONDS, FRAME_MILLISECONDS = 100, 125
READERS = 10  # One after another, each of a picture that the server has not coded before.
_SIDE = 128
_IDLE = 0.05  # Of a core.


def _long_video(path: Path) -> Clip:
    """The clip forth and back. Each frame is brighter or darker, so no two groups are the same."""
    with open_clip([path]) as clip:
        shots = [np.concatenate(list(frame.scene.strips())) for frame in clip.frames()]
    count = VIDEO_SECONDS * 1000 // FRAME_MILLISECONDS

    def frames() -> Iterator[Frame]:
        for number, shot in zip(range(count), itertools.cycle(shots + shots[::-1])):
            shift = number // len(shots)
            raster = Raster(shot.clip(0, 255 - shift) + shift)
            yield Frame(raster, number * FRAME_MILLISECONDS, FRAME_MILLISECONDS)

    return Clip(frames, count, True)


def _seconds(server: Server) -> float:
    return float(sum(server.process.cpu_times()[:2]))


def _until_idle(server: Server) -> float:
    """The processor time that it takes."""
    start = _seconds(server)

    def is_idle() -> bool:
        before = _seconds(server)
        time.sleep(2)
        return _seconds(server) - before < 2 * _IDLE

    wait_until(is_idle, "the server to be idle")
    return _seconds(server) - start


def _await_work(server: Server, seconds: float) -> None:
    wait_until(lambda: _seconds(server) > seconds, "the mail to be coded")


def _post(server: Server, text: str) -> socket.socket:
    connection = socket.create_connection((LOOPBACK, server.port))
    head = f"POST /images/video/m HTTP/1.1\r\nHost: bench\r\nContent-Length: {len(text)}\r\n\r\n"
    connection.sendall((head + text).encode())
    connection.setblocking(False)
    return connection


def _is_waiting(connection: socket.socket) -> bool:
    try:
        connection.recv(1)
    except BlockingIOError:
        return True
    return False


def _first_packet(server: Server, name: str) -> float:
    """The server's processor time, in all its threads, from connecting until that packet."""
    start = _seconds(server)
    with connect(f"ws://{LOOPBACK}:{server.port}/images/{name}/s", proxy=None) as connection:
        connection.send(Request(View(), 200, 100).to_bytes())
        while (kind := connection.recv(PATIENCE)[0]) not in (Down.PLANES, Down.SAMPLES):
            if kind == Down.ERROR:
                raise RuntimeError(f"the server has refused {name}")
        return _seconds(server) - start


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    sky = next(iter(scenes.grey.values())).samples
    with tempfile.TemporaryDirectory(prefix="skydrip-") as name, ExitStack() as stack:
        folder = Path(name)
        with closing(Library(folder / "data")) as library:
            library.add("video", _long_video(scenes.data / "loops" / "carphone.mp4"))
            for number in range(READERS + 1):
                library.add(f"small-{number}", Raster(sky[number:, :_SIDE][:_SIDE].copy()))
        server = stack.enter_context(Server("server", folder, folder / "data", {}))
        server.start()
        _until_idle(server)  # It has loaded its kernels by then.
        alone = _first_packet(server, f"small-{READERS}")
        text = mail.ask("video", View(frames=ALL), max_bytes=MOST_BYTES, cache=folder / "cache")
        start, senders = _seconds(server), [_post(server, text) for _ in range(2)]
        waits = []
        for number in range(READERS):
            _await_work(server, start + 0.5 * (number + 1))
            waits.append(_first_packet(server, f"small-{number}"))
        behind = all(map(_is_waiting, senders))
        for sender in senders:
            sender.close()
        after = _until_idle(server)
    detail = f"the worst of {READERS}; {alone:.2f} alone"
    detail += "" if behind else "; the mail was answered before the last of them"
    yield Result("First packet behind mail, processor seconds", max(waits), 1, detail)
    yield Result("Coding after its senders leave, processor seconds", after, 1)
