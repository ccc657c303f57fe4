"""A limit on a job's processor time, checked whenever the job reads a chunk or codes a packet."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

from skydrip.imaging.errors import LimitError


class _Allowance(threading.local):
    seconds = until = math.inf
    on_check: Callable[[], None] | None = None

    def renew(self) -> None:
        self.until = time.thread_time() + self.seconds


class _Compiling(event.Listener):
    """Restarts the limit after numba has compiled, since the client did not cause that work."""

    def on_start(self, _: object) -> None:
        pass

    def on_end(self, _: object) -> None:
        _allowance.renew()


_allowance = _Allowance()
event.register("numba:compile", _Compiling())


@contextmanager
def cpu_limited(seconds: float, on_check: Callable[[], None] | None = None) -> Iterator[None]:
    """Limit this thread's processor time.

    Each check also calls `on_check`, which may wait for other jobs, or raise to end this one.
    """
    _allowance.seconds, _allowance.on_check = seconds, on_check
    _allowance.renew()
    try:
        yield
    finally:
        _allowance.seconds = _allowance.until = math.inf
        _allowance.on_check = None


def check_cpu_limit() -> None:
    """Raise a `LimitError` if this thread's job has used up its time."""
    if time.thread_time() > _allowance.until:
        raise LimitError(
            f"the request takes over {_allowance.seconds:g} s of the server's work at once; "
            "ask for a smaller region or size, or for fewer frames"
        )
    if _allowance.on_check:
        _allowance.on_check()


def renew_cpu_limit() -> None:
    """Check the limit and then restart it, for a job that is longer than one batch."""
    check_cpu_limit()
    _allowance.renew()
