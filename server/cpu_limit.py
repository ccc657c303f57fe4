"""A job's processor time, which is checked whenever the job reads a chunk or codes a packet."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

from skydrip.imaging.errors import LimitError


class _Allowance(threading.local):
    seconds = until = math.inf
    give_way: Callable[[], None] | None = None

    def renew(self) -> None:
        self.until = time.thread_time() + self.seconds


class _Compiling(event.Listener):
    """A first run's compiling is not the client's doing."""

    def on_start(self, _: object) -> None:
        pass

    def on_end(self, _: object) -> None:
        _allowance.renew()


_allowance = _Allowance()
event.register("numba:compile", _Compiling())


@contextmanager
def capped(seconds: float, give_way: Callable[[], None] | None = None) -> Iterator[None]:
    """Each check also calls `give_way`, which may wait for other jobs, or raise to end this one."""
    _allowance.seconds, _allowance.give_way = seconds, give_way
    _allowance.renew()
    try:
        yield
    finally:
        _allowance.seconds = _allowance.until = math.inf
        _allowance.give_way = None


def check_cpu_limit() -> None:
    if time.thread_time() > _allowance.until:
        raise LimitError(
            f"the request takes over {_allowance.seconds:g} s of the server's work at once; "
            "ask for a smaller region or size, or for fewer frames"
        )
    if _allowance.give_way:
        _allowance.give_way()


def renew_effort() -> None:
    """Check, and then start the cap afresh, for a job that is longer than one batch."""
    check_cpu_limit()
    _allowance.renew()
