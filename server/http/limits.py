"""How many requests may be under way, and how fast one address may make them.

Only the event loop calls this.
"""

import ipaddress
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import TooFastError, UnavailableError
from ..settings import Settings

BURST_SECONDS = 10  # An address may make this many seconds' worth of requests at once.


def source_of(address: str) -> str | None:
    """Return the key under which an address is limited.

    None stands for this machine, such as a proxy that names no client.
    """
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return address[:64]
    parsed = getattr(parsed, "ipv4_mapped", None) or parsed
    if parsed.is_loopback:
        return None
    return str(parsed) if parsed.version == 4 else parsed.packed[:8].hex()  # A site has a /64.


class Limits:
    def __init__(self, settings: Settings) -> None:
        self.under_way = 0
        self._settings = settings
        self._each: Counter[str] = Counter()
        # Each request moves its source's time forward by the inverse of the rate.
        self._busy_until: dict[str, float] = {}

    @contextmanager
    def admitting(self, source: str | None) -> Iterator[None]:
        self.count_request(source)
        if self.under_way >= (most := self._settings.max_connections):
            raise UnavailableError(f"the server has its {most:,} clients; try again later")
        if source and self._each[source] >= (most := self._settings.max_connections_each):
            raise TooFastError(f"this address has its {most:,} connections; close some")
        self.under_way += 1
        self._each[source or ""] += 1
        try:
            yield
        finally:
            self.under_way -= 1
            self._each[source or ""] -= 1

    def count_request(self, source: str | None) -> None:
        if source is None:
            return
        now, rate = time.monotonic(), self._settings.max_request_rate
        until = max(now, self._busy_until.get(source, now))
        if until - now >= BURST_SECONDS:
            raise TooFastError(f"this address makes over {rate:g} requests a second; slow down")
        self._busy_until[source] = until + 1 / rate

    def forget_idle(self) -> None:
        now = time.monotonic()
        self._each = +self._each
        self._busy_until = {key: until for key, until in self._busy_until.items() if until > now}
