"""The server's memory for each further client, with the server in a process of its own."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from skydrip.client import Session, View, upload

from .results import Result, Scenes

FIRST, FURTHER = 2, 20
TOKEN = "a-token-for-the-benchmark"


def measure(scenes: Scenes, out: Path) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        command = [sys.executable, "-m", "skydrip.cli", "serve", "--data", folder, "--port", "0"]
        environment = os.environ | {"SKYDRIP_TOKEN": TOKEN}
        server = stack.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, text=True)
        )
        stack.callback(server.terminate)
        listening = next(line for line in server.stdout or () if line.startswith("Listening"))
        url = f"{listening.split()[-1]}/images/disc"
        upload(url, scenes.full_disc, token=TOKEN)

        def resident_with(clients: range) -> int:
            """Each takes 30 kB of a view of its own, then stays connected in mid-answer."""
            for number in clients:
                session = stack.enter_context(Session(url, cache=Path(folder) / f"client{number}"))
                x, y = 500 + number % 5 * 900, 500 + number // 5 * 900
                session.look(View((x, y, 1024, 768)) if number % 2 else View())
                next(progress for progress in session.stream() if progress.image_bytes > 30_000)
            return int(psutil.Process(server.pid).memory_info().rss)

        before = resident_with(range(FIRST))
        after = resident_with(range(FIRST, FIRST + FURTHER))
    detail = f"{before / 1e6:.0f} MB with {FIRST} clients, {after / 1e6:.0f} with {FIRST + FURTHER}"
    yield Result(
        "Server memory for each further client, MB", (after - before) / FURTHER / 1e6, 5, detail
    )
