"""Wake those who wait on a name when any thread of this process changes it."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Iterator


class Changes:
    def __init__(self) -> None:
        self._waiting: dict[asyncio.Event, tuple[str, asyncio.AbstractEventLoop]] = {}
        self._lock = threading.Lock()
        self._polled: dict[str, float] = {}

    @contextlib.contextmanager
    def watching(self, name: str) -> Iterator[asyncio.Event]:
        event = asyncio.Event()
        with self._lock:
            self._waiting[event] = name, asyncio.get_running_loop()
        try:
            yield event
        finally:
            with self._lock:
                del self._waiting[event]

    async def wait(self, name: str, event: asyncio.Event, seconds: float) -> bool:
        """Return False when woken, or True when it is this waiter's turn to poll the catalog.

        One waiter polls for all and announces what it finds, so a thousand cost no more than one.
        """
        due = self._polled.get(name, time.monotonic()) + seconds
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(due - time.monotonic()):
                    await event.wait()
                    return False
            now = time.monotonic()
            if (due := self._polled.get(name, -seconds) + seconds) <= now:
                self._polled[name] = now
                return True

    def announce(self, changed: str | None = None) -> None:
        """Wake those who wait on a name, or everyone if it is None."""
        with self._lock:
            waiting = list(self._waiting.items())
        for event, (name, loop) in waiting:
            if changed in (None, name):
                with contextlib.suppress(RuntimeError):  # Its loop has just closed.
                    loop.call_soon_threadsafe(event.set)
