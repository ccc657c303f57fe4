"""The inside of the enclosure. It opens neither the catalog nor the store."""

import faulthandler
import gc
import os
import pickle
import queue
import sys
import threading
import time
import traceback
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from skydrip.imaging.errors import SkydripError

from ..errors import bug, flatten
from .packing import LibraryCalls
from .process import Job, Reply, ResourceLimits, send

_REPORT_SECONDS = 0.1
_SPARE_SECONDS = 5


class _Line:
    def __init__(self) -> None:
        self._in, self._out = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # What a library prints must not pass for a message.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self.heard: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._reported = 0.0
        threading.Thread(target=self._listen, daemon=True).start()

    def say(self, word: Reply, value: object = None) -> None:
        try:
            send(self._out, (word, value))
        except OSError:
            os._exit(0)

    def calls(self) -> LibraryCalls:
        self._reported = 0.0
        calls = LibraryCalls(*(partial(self._call, field) for field in LibraryCalls._fields))
        return calls._replace(progress=self._report)

    def _call(self, field: str, *arguments: object) -> Any:  # noqa: ANN401
        self.say(Reply.CALL, (field, arguments))
        return self.heard.get()

    def _report(self, share: float) -> None:
        if (now := time.monotonic()) > self._reported + _REPORT_SECONDS:
            self._reported = now
            self._call("progress", share)

    def _listen(self) -> None:
        """In a thread of its own, so that the server's end is noticed in mid-job."""
        try:
            while True:
                self.heard.put(pickle.load(self._in))
        finally:
            os._exit(0)


def _cap_memory(size: int) -> None:
    if sys.platform == "linux":  # Elsewhere, this limit leaves mapped memory out.
        import resource

        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (size if hard < 0 else min(size, hard), hard))


def _attempt(job: Job, calls: LibraryCalls, caps: ResourceLimits) -> tuple[Reply, object]:
    _cap_memory(caps.memory)
    # The server keeps the time. This is for a decoder that hangs on after the server has died.
    faulthandler.dump_traceback_later(caps.seconds + _SPARE_SECONDS, exit=True)
    try:
        return Reply.DONE, job(calls)
    except Exception as error:
        if isinstance(error, MemoryError) or isinstance(error.__cause__, MemoryError):
            return Reply.OUT_OF_MEMORY, None
        if isinstance(error, SkydripError):
            return Reply.REFUSED, flatten(error)
        return Reply.BUG, (flatten(bug(error)), traceback.format_exc())
    finally:
        faulthandler.cancel_dump_traceback_later()


def main() -> None:
    gc.set_threshold(200_000)  # numba makes a million lasting objects.
    with suppress(OSError):  # If the machine runs out of memory, this goes before the server.
        Path("/proc/self/oom_score_adj").write_text("1000")
    if os.name == "posix":
        os.nice(5)  # Clients that are streaming come first.
    line = _Line()
    line.say(Reply.READY)
    while True:
        job, caps = line.heard.get()
        line.say(*_attempt(job, line.calls(), caps))
        gc.collect(1)


if __name__ == "__main__":
    main()
