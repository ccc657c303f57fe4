"""Tells a slow upload from one on a silent link.

A server says nothing until it has the whole body, and a link's buffers may take an hour's worth of
it at once. So a second connection probes the server. The body is sent in windows of about half a
minute, so that a probe never queues behind it for longer than that.
"""

import math
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from http import HTTPStatus
from typing import Any, Self

import httpx

from . import exchange
from .address import Address

PROBE_SECONDS = 30.0
SLOWEST_RATE = 50.0  # Bytes a second. Half of a 600 bit/s link's time may go to other things.
SMALL_BODY = 4096  # At that rate it crosses well before the time-out, so it needs no probes.
_LEAST_WINDOW, _GROWTH = 1024, 8
_BUFFERING_SECONDS = 2.0  # What is sent so soon after a window opens may only have filled buffers.


class Watchdog:
    """Breaks an upload's connection once there has been no sign of life for too long."""

    def __init__(self, address: Address, size: int) -> None:
        self.client = exchange.new_client()  # It sends the probes, and any request before them.
        self.receipt = secrets.token_urlsafe(6) if size > SMALL_BODY else None
        self._probe_url = f"{address.scheme}://{address.authority}{address.prefix}/healthz"
        self._size = size
        self._change = threading.Condition()
        self._sockets: list[socket.socket] = []
        self._sent, self._allowed = 0, _LEAST_WINDOW if self.receipt else math.inf
        self._heard = self._opened = self._crossed_by = self._grew = time.monotonic()
        self._received, self._stalled = 0, False  # These follow the server's last report.
        self._probed = self._answered = self._ended = self._silent = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._end()
        for each in self._sockets:
            each.close()
        self.client.close()

    @property
    def extensions(self) -> dict[str, Any]:
        """The extensions of the upload's request, which has no time-out once it is connected."""
        timeout = httpx.Timeout(None, connect=exchange.SILENCE_SECONDS)
        return {"timeout": timeout.as_dict(), "trace": self._trace}

    def cause(self) -> str | None:
        return f"nothing has crossed for {exchange.SILENCE_SECONDS:.0f} s" if self._silent else None

    def answered(self) -> None:
        """Note that some of the server's answer has come."""
        with self._change:
            self._heard, self._answered = time.monotonic(), True
            self._change.notify_all()

    def paced(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        self._heard = self._opened = time.monotonic()
        threading.Thread(target=self._guard, name="skydrip-watchdog", daemon=True).start()
        if self.receipt:
            threading.Thread(target=self._probe, name="skydrip-probes", daemon=True).start()
        for chunk in chunks:
            end = self._sent + len(chunk)
            while left := end - self._sent:
                with self._change:
                    self._change.wait_for(lambda: self._ended or self._sent < self._allowed)
                    if self._ended:
                        raise httpx.WriteTimeout("the link is silent")
                    size = int(min(left, self._allowed - self._sent))
                yield chunk[-left:][:size]
                self._count(size)

    def _count(self, size: int) -> None:
        with self._change:
            now = time.monotonic()
            self._sent += size
            self._crossed_by = max(self._crossed_by, now) + size / SLOWEST_RATE
            if now > self._opened + _BUFFERING_SECONDS:
                self._heard = now
            if self._sent >= self._allowed:
                self._change.notify_all()

    def _trace(self, event: str, facts: dict[str, Any]) -> None:
        if event == "connection.connect_tcp.complete":
            # We keep a copy, since TLS takes over the socket itself.
            self._sockets.append(facts["return_value"].get_extra_info("socket").dup())

    def _end(self) -> None:
        with self._change:
            self._ended = True
            self._change.notify_all()
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _open(self, window: float) -> None:
        with self._change:
            if self._allowed < math.inf:
                self._allowed, self._opened = self._sent + window, time.monotonic()
                self._change.notify_all()

    def _guard(self) -> None:
        limit = exchange.SILENCE_SECONDS
        with self._change:
            while not self._ended and (quiet := time.monotonic() - self._heard) < limit:
                if not self._probed and quiet > limit / 2:
                    self._open(math.inf)  # Perhaps the link carries only one connection.
                self._change.wait(limit / 100)
            self._silent = not self._ended
        self._end()

    def _probe(self) -> None:
        began, window, crossed = time.monotonic(), float(_LEAST_WINDOW), 0
        while True:
            with self._change:
                self._change.wait_for(self._is_due, PROBE_SECONDS)
                if self._ended or self._answered:
                    return
                sent, asked = self._sent, time.monotonic()
            if self._probed:
                self._open(int(window))  # It follows the probe, so the link is never idle.
            if not self._ask():
                self._open(math.inf)
                continue
            # A probe may overtake the window before it, so only the one before that counts.
            now = time.monotonic()
            rate = min(crossed / (now - began + 1e-3), window / (now - asked + 1e-3))
            window = max(_LEAST_WINDOW, min(rate * PROBE_SECONDS, _GROWTH * window))
            crossed = sent

    def _is_due(self) -> bool:
        return self._ended or self._answered or self._allowed <= self._sent < self._size

    def _ask(self) -> bool:
        """Send a probe, and return whether a server answered."""
        extensions = exchange.timed() | {"trace": self._trace}
        url = self._probe_url + exchange.query_of(receipt=self.receipt)
        try:
            response = self.client.send(httpx.Request("GET", url, extensions=extensions))
        except (httpx.HTTPError, RuntimeError):  # A closed client raises the latter.
            return False
        if response.status_code >= HTTPStatus.INTERNAL_SERVER_ERROR:
            return False
        with self._change:
            now, self._probed = time.monotonic(), True
            try:
                received = int(response.json()["received"])
                if alive := received > self._received:
                    self._received, self._grew = received, now
                self._stalled = now - self._grew > PROBE_SECONDS
            except (ValueError, KeyError, TypeError):
                # The server is of version 1, or another of a cluster. The link works, at least.
                alive = not self._stalled and now < self._crossed_by
            if alive:
                self._heard = now
        return True
