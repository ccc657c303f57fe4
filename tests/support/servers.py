"""A real server on a loopback port, for tests."""

import httpx

from skydrip.codec.raster import Raster
from skydrip.server.run import BackgroundServer
from skydrip.server.settings import Settings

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

    def request(self, method, path, **options):
        return request(method, self.url + path, **options)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


def request(method, url, **options):
    """Never through a proxy, and with time for a first upload to compile its kernels."""
    return httpx.request(method, url, timeout=120, trust_env=False, **options)
