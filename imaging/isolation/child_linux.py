"""What only Linux offers: a safe fork, and limits on memory and processor time."""

import ctypes
import faulthandler
import gc
import os
import resource
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from .messages import Limits

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl


class Fork:
    """A copy of this process that runs `main` with its two pipes. It is used as a `Popen` is.

    The kernel kills it when the thread that made it ends.
    """

    def __init__(self, main: Callable[[IO[bytes], IO[bytes]], None]) -> None:
        warnings.filterwarnings("ignore", category=DeprecationWarning, module=__name__)
        (requests, self.stdin), (self.stdout, replies) = _pipe(), _pipe()
        self._status: int | None = None
        parent = os.getpid()
        with requests, replies:
            self.pid = os.fork()
            if not self.pid:
                try:
                    _detach(parent)
                    main(requests, replies)
                finally:
                    os._exit(1)

    def kill(self) -> None:
        if self._status is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int:
        if self._status is None:
            self._status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self._status

    def poll(self) -> int | None:
        return self._status


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")


def _detach(parent: int) -> None:
    gc.disable()  # The parent's garbage may own files.
    faulthandler.disable()
    for stream in (1, 2):  # The parent's buffers must not be written twice.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:  # It died before that call.
        os._exit(1)


@contextmanager
def limited(limits: Limits) -> Iterator[None]:
    """Limit this process for a while. A lower limit on memory stays in force."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    before, hard = resource.getrlimit(resource.RLIMIT_DATA)
    with suppress(OSError):  # There is no /proc.
        memory = limits.memory + (_data_bytes() if limits.memory_is_extra else 0)
        resource.setrlimit(
            resource.RLIMIT_DATA, (memory if before < 0 else min(memory, before), hard)
        )
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    timer = signal.setitimer(signal.ITIMER_PROF, limits.processor_seconds)
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (before, hard))
        signal.setitimer(signal.ITIMER_PROF, *timer)


def _data_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
