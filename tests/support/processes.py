"""Programs that a measurement starts on loopback, kills, and starts again."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

import httpx
import psutil

LOOPBACK = "127.0.0.1"
PATIENCE = 180  # Seconds. A first start has kernels to compile.
TOKEN = "a-token-for-the-benchmark"


def free_ports(count: int) -> list[int]:
    """Below those that the system hands out, so that a killed program finds its own free again."""
    ports: list[int] = []
    while len(ports) < count:
        port = 10_000 + int.from_bytes(os.urandom(2)) % 22_000
        with contextlib.suppress(OSError), socket.create_server((LOOPBACK, port)):
            ports += [port] * (port not in ports)
    return ports


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {PATIENCE} s for {what}")
        time.sleep(0.1)


def answers(url: str) -> bool:
    with contextlib.suppress(httpx.HTTPError):
        return httpx.get(url, timeout=10, trust_env=False, verify=False).is_success
    return False


class Program:
    """Its output goes to a log in `folder`, which is also its home."""

    def __init__(
        self,
        name: str,
        command: list[str],
        folder: Path,
        ready: Callable[[], bool],
        variables: dict[str, str] | None = None,
        user: str | None = None,
    ) -> None:
        self.name, self.log = name, folder / f"{name}.log"
        self._command, self._folder, self._ready, self._user = command, folder, ready, user
        foreign = ("SKYDRIP_", "AWS_", "PG", "WEED_")
        inherited = {key: text for key, text in os.environ.items() if not key.startswith(foreign)}
        self.environment = inherited | {"HOME": str(folder)} | (variables or {})
        self._popen: subprocess.Popen[bytes] | None = None

    @property
    def process(self) -> psutil.Process:
        assert self._popen, f"{self.name} is not running"
        return psutil.Process(self._popen.pid)

    def launch(self) -> None:
        with self.log.open("ab") as log:
            self._popen = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self._folder,
                env=self.environment,
                user=self._user,
                process_group=0,  # Ctrl-C is for the measurement, which then ends them in order.
            )

    def await_ready(self) -> None:
        def ready() -> bool:
            if not self._popen or self._popen.poll() is not None:
                raise RuntimeError(f"{self.name} has ended:\n{self.log.read_text()[-2000:]}")
            return self._ready()

        wait_until(ready, self.name)

    def start(self) -> None:
        self.launch()
        self.await_ready()

    def kill(self, how: signal.Signals = signal.SIGKILL) -> int | None:
        """Only the main process is signalled. Returns its exit status."""
        popen, self._popen = self._popen, None
        if popen is None:
            return None
        popen.send_signal(how)
        try:
            return popen.wait(PATIENCE)
        finally:
            popen.kill()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


class Server(Program):
    def __init__(self, name: str, folder: Path, data: Path, settings: dict[str, str]) -> None:
        (self.port,) = free_ports(1)
        self.url = f"http://{LOOPBACK}:{self.port}"
        command = skydrip("serve", "--data", data, "--port", self.port)
        variables = {"SKYDRIP_TOKEN": TOKEN} | settings
        super().__init__(name, command, folder, lambda: answers(f"{self.url}/readyz"), variables)

    def metric(self, name: str) -> float:
        """Summed over its labels."""
        lines = httpx.get(f"{self.url}/metrics", timeout=60, trust_env=False).text.splitlines()
        named = (line for line in lines if line.startswith((f"{name} ", f"{name}{{")))
        return sum(float(line.split()[-1]) for line in named)


def skydrip(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "skydrip.cli", *map(str, arguments)]
