"""A real server on a loopback port, for tests."""

import contextlib
import socket
import threading
import time

import httpx

from skydrip.imaging.raster import Raster
from skydrip.server.db.tokens import Tokens
from skydrip.server.http.base import LOOPBACK, AppServer
from skydrip.server.run import BackgroundServer
from skydrip.server.settings import Settings

PATIENCE = 120  # Seconds after which a test has hung. A first upload has kernels to compile.
TOKEN = "a-token-for-tests"
AUTHORIZED = {"Authorization": f"Bearer {TOKEN}"}


class LiveServer:
    """Use it in a `with`. It comes back on the same port after `stop` and `start`."""

    def __init__(self, folder, **settings):
        self.settings = Settings(**{"data": folder, "token": TOKEN, **settings})
        self.port = 0

    def start(self):
        self._running = BackgroundServer(self.settings, self.port)
        self._running.start()
        self.port, self.url = self._running.port, self._running.url
        self.app, self.library = self._running.app, self._running.library

    def stop(self):
        self._running.stop()

    def restart(self):
        self.stop()
        self.start()

    def upload(self, name, samples):
        """Store an array under a name, and return the picture's URL."""
        self.library.add(name, Raster(samples))
        return f"{self.url}/images/{name}"

    @property
    def tokens(self):
        return Tokens(self.library.database)

    def request(self, method, path, **options):
        return request(method, self.url + path, **options)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


@contextlib.contextmanager
def running(create_app):
    """Any application on a loopback port. Yields its URL."""
    server = AppServer(create_app, LOOPBACK, 0, lambda _: None)
    thread = threading.Thread(target=server.run_until_stopped, daemon=True)
    thread.start()
    try:
        yield server.url
    finally:
        server.should_exit = True
        thread.join()


def request(method, url, **options):
    return httpx.request(method, url, timeout=PATIENCE, trust_env=False, **options)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def open_request(port, line, headers):
    """A socket on which only a request's head has been sent."""
    connection = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE)
    fields = "".join(f"{name}: {value}\r\n" for name, value in {"Host": "test", **headers}.items())
    connection.sendall(f"{line} HTTP/1.1\r\n{fields}\r\n".encode())
    return connection


def read_head(connection):
    """The raw status line and headers of the next response."""
    head = b""
    while not head.endswith(b"\r\n\r\n"):
        byte = connection.recv(1)
        assert byte, f"the connection ended after {head!r}"
        head += byte
    return head


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def packs(folder):
    return sorted(path for path in (folder / "packs").iterdir() if path.name != "owner")


def scratch_files(folder):
    """The files of uploads that are under way, or were."""
    return [path for path in folder.glob("incoming/*/*") if path.name != "owner.lock"]
