"""A rehearsal in a forked child, with limits on its time and memory."""

import faulthandler
import gc
import os
import resource
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def in_fork(
    attempt: Callable[[], tuple[int, bytes]], seconds: float, waiting_seconds: float, memory: int
) -> tuple[int, bytes]:
    """The status and the message that `attempt` gives, or the status of the child's death."""
    warnings.filterwarnings("ignore", category=DeprecationWarning, module=__name__)
    reading, writing = os.pipe()
    if not (child := os.fork()):
        status = 1
        try:
            _confine(seconds, waiting_seconds, memory)
            status, message = attempt()
            with os.fdopen(writing, "wb") as answer:
                answer.write(message)
        finally:
            os._exit(status)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        message = pipe.read()
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), message


def _confine(seconds: float, waiting_seconds: float, memory: int) -> None:
    gc.disable()  # The parent's garbage may own files.
    faulthandler.disable()
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    for timer, alarm, delay in (
        (signal.ITIMER_PROF, signal.SIGPROF, seconds),
        (signal.ITIMER_REAL, signal.SIGALRM, waiting_seconds),
    ):
        signal.signal(alarm, signal.SIG_DFL)
        signal.setitimer(timer, delay)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(OSError, ValueError):  # There is no /proc, or a lower limit already.
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        limit = pages * resource.getpagesize() + memory
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
