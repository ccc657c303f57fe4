"""A record of what a browser asks of a server, taken outside the browser."""

import contextlib
import re
import select
import socket
import time
from dataclasses import dataclass, field

from .proxies import listening


@dataclass
class Exchange:
    path: str
    bytes_down: int = 0


@dataclass
class Traffic:
    port: int = 0
    exchanges: list[Exchange] = field(default_factory=list)
    delays: dict[str, float] = field(default_factory=dict)  # Seconds, by a request's path.

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/"

    @property
    def paths(self):
        return [exchange.path for exchange in self.exchanges]

    def bytes_down(self, prefix):
        """The size of the answers, with their heads, for all paths that start so."""
        return sum(each.bytes_down for each in self.exchanges if each.path.startswith(prefix))


@contextlib.contextmanager
def recorded(port):
    """Pass connections on to a loopback port, and yield their `Traffic`."""
    traffic = Traffic()

    def serve(near):
        exchange = Exchange("")
        with socket.create_connection(("127.0.0.1", port)) as far:
            while True:
                for source in select.select([near, far], [], [])[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    if source is far:
                        exchange.bytes_down += len(data)
                    elif request := re.match(rb"(?:GET|POST) (/[^ ?]*)", data):
                        traffic.exchanges.append(exchange := Exchange(request[1].decode()))
                        time.sleep(traffic.delays.get(exchange.path, 0))
                    (far if source is near else near).sendall(data)

    with listening(serve) as traffic.port:
        yield traffic
