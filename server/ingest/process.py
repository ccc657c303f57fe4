"""The child process in which the server reads uploads, with limits on its time and memory.

It takes one job at a time and is kept for the next, since loading the libraries takes seconds.
"""

import atexit
import logging
import os
import threading
from functools import partial
from pathlib import Path

from pydantic import TypeAdapter

from skydrip.imaging.errors import InputError, LimitError, SkydripError
from skydrip.imaging.isolation.messages import Limits
from skydrip.imaging.isolation.parent import Cause, Child, ChildError

from ..errors import STATUSES, UnavailableError
from ..settings import PREFIX
from .child import PackJob, pack, prepare
from .packing import LibraryCalls, PackResult

IDLE_SECONDS = 60  # After these, its memory is worth more than a quick next start.

log = logging.getLogger(__name__)

_START_LIMITS = Limits(seconds=600, memory=1 << 30, memory_is_extra=True)
_RESULT = TypeAdapter(PackResult)


class IngestProcess:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._child: Child | None = None
        self._retirement: threading.Timer | None = None

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child else None

    def run(self, job: PackJob, calls: LibraryCalls, limits: Limits) -> PackResult:
        """Run a job that can be pickled. Its calls to the library are made in this thread."""
        given: set[Path] = set()

        def new_file() -> Path:
            given.add(path := calls.new_file())
            return path

        offered = calls._replace(new_file=new_file)._asdict()
        with self._turn:
            child = self._ready()
            try:
                reply = child.run(partial(pack, job), limits, STATUSES, offered)
            except ChildError as error:
                raise _explained(error, limits) from None
            finally:
                self._retirement = threading.Timer(IDLE_SECONDS, self.retire)
                self._retirement.daemon = True
                self._retirement.start()
        result = _RESULT.validate_python(reply)
        if not given.issuperset(result.packs):  # These files go into the store.
            raise _crashed()
        return result

    def retire(self) -> None:
        """End the process, unless it is at work."""
        if self._turn.acquire(blocking=False):
            if self._child:
                self._child.end()
            self._child = None
            self._turn.release()

    def _ready(self) -> Child:
        if self._retirement:
            self._retirement.cancel()
        if self._child and self._child.is_alive:
            return self._child
        if self._child:
            self._child.end()
        try:
            # The server's settings include its secrets.
            self._child = Child.spawn(
                {name: text for name, text in os.environ.items() if not name.startswith(PREFIX)}
            )
            self._child.run(prepare, _START_LIMITS)
        except (OSError, ChildError) as error:
            cause = error if isinstance(error, OSError) else "it ended at once"
            raise UnavailableError(
                f"the server cannot start a process to read files ({cause}); see its log"
            ) from error
        return self._child


def _explained(error: ChildError, limits: Limits) -> SkydripError:
    if error.cause == Cause.BUG:
        log.error("reading a file failed\n%s", error.trace)
        return SkydripError(f"the server failed ({error}); see its log")
    if error.cause in (Cause.CRASHED, Cause.KILLED):
        log.warning("the process that reads files ended with status %s", error)
    if error.step:  # A reader labels its step with the message for a failure in it.
        return InputError(error.step)
    if error.cause == Cause.OUT_OF_MEMORY:
        return LimitError(
            f"reading the upload takes over {limits.memory:,} bytes of memory; "
            "crop it or save it as a tiled TIFF, or raise SKYDRIP_MAX_INGEST_BYTES on the server"
        )
    if error.cause == Cause.TIMED_OUT:
        return LimitError(
            f"reading the upload takes over {limits.seconds:g} s; "
            "send less at once, or raise SKYDRIP_MAX_INGEST_SECONDS on the server"
        )
    if error.cause == Cause.KILLED:
        return UnavailableError(
            "the process that read the upload was killed, perhaps for lack of memory; "
            "upload it again"
        )
    return _crashed()


def _crashed() -> InputError:
    return InputError(
        "the upload crashed its decoder, so it is damaged or takes too much memory; "
        "save it again, or in another format"
    )


INGEST_PROCESS = IngestProcess()  # All libraries in this process share it, which bounds the memory.
atexit.register(INGEST_PROCESS.retire)
