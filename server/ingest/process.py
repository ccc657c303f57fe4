"""A second process, with caps on its time and memory, in which files are read.

It takes one job at a time and is kept for the next, since loading the libraries takes seconds.
It guards against files that crash, hang or swell a decoder. It is no sandbox.
"""

import atexit
import contextlib
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from enum import Enum, auto
from typing import IO, Any, NamedTuple, cast

from skydrip.imaging.errors import InputError, LimitError, SkydripError

from ..errors import UnavailableError, rebuild
from ..settings import PREFIX
from .packing import LibraryCalls, PackResult

IDLE_SECONDS = 60  # After these, its memory is worth more than a quick next start.

Job = Callable[[LibraryCalls], PackResult]
log = logging.getLogger(__name__)


class ResourceLimits(NamedTuple):
    seconds: float
    memory: int  # Bytes.


class Reply(Enum):
    """What the process says. Each comes with one value."""

    READY = auto()
    CALL = auto()  # A field of the desk, and its arguments. It waits for the result.
    DONE = auto()
    REFUSED = auto()
    OUT_OF_MEMORY = auto()
    BUG = auto()  # The error that clients are to see, and the traceback.


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


class _Process:
    def __init__(self) -> None:
        self.overdue = False
        inherited = {name: text for name, text in os.environ.items() if not name.startswith(PREFIX)}
        self.popen = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # BLAS sets memory aside for a thread on each core, which would count against the cap.
            env={"OPENBLAS_NUM_THREADS": "1"} | inherited,
            start_new_session=True,  # Ctrl-C is for the server.
        )
        try:
            self._hear()
        except (EOFError, pickle.UnpicklingError):
            self.end()
            raise OSError("it ended at once") from None

    def converse(self, job: Job, calls: LibraryCalls, caps: ResourceLimits) -> tuple[Reply, Any]:
        alarm = _later(caps.seconds, self._time_out)
        try:
            self._say((job, caps))
            while (heard := self._hear())[0] == Reply.CALL:
                field, arguments = heard[1]
                self._say(getattr(calls, field)(*arguments))
            return heard
        finally:
            alarm.cancel()

    def end(self) -> int:
        self.popen.kill()
        with contextlib.suppress(OSError), self.popen:
            pass
        return self.popen.wait()

    def _say(self, message: object) -> None:
        with contextlib.suppress(BrokenPipeError):  # The next read finds its end too.
            send(cast(IO[bytes], self.popen.stdin), message)

    def _hear(self) -> tuple[Reply, Any]:
        return cast(tuple[Reply, Any], pickle.load(cast(IO[bytes], self.popen.stdout)))

    def _time_out(self) -> None:
        self.overdue = True
        self.popen.kill()


class IngestProcess:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._process: _Process | None = None
        self._retirement: threading.Timer | None = None

    @property
    def pid(self) -> int | None:
        return self._process.popen.pid if self._process else None

    def run(self, job: Job, calls: LibraryCalls, caps: ResourceLimits) -> PackResult:
        """`job` must be fit to pickle. The desk's calls are made here, in this thread."""
        with self._turn:
            process = self._ready()
            try:
                word, value = process.converse(job, calls, caps)
            except (EOFError, pickle.UnpicklingError):
                raise _death(process.end(), process.overdue, caps) from None
            except BaseException:
                process.end()
                raise
            if word in (Reply.OUT_OF_MEMORY, Reply.BUG):
                process.end()  # A library may have been left in any state.
            self._retirement = _later(IDLE_SECONDS, self.retire)
        if word == Reply.DONE:
            return cast(PackResult, value)
        if word == Reply.OUT_OF_MEMORY:
            raise _out_of_memory(caps)
        if word == Reply.BUG:
            value, trace = value
            log.error("reading a file failed\n%s", trace)
        raise rebuild(*value)

    def retire(self) -> None:
        """End the process, unless it is at work."""
        if self._turn.acquire(blocking=False):
            if self._process:
                self._process.end()
            self._process = None
            self._turn.release()

    def _ready(self) -> _Process:
        if self._retirement:
            self._retirement.cancel()
        if self._process and not self._process.overdue and self._process.popen.poll() is None:
            return self._process
        if self._process:
            self._process.end()
        try:
            self._process = _Process()
        except OSError as error:
            raise UnavailableError(
                f"the server cannot start a process to read files ({error}); see its log"
            ) from error
        return self._process


def _later(seconds: float, action: Callable[[], None]) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer


def _out_of_memory(caps: ResourceLimits) -> LimitError:
    return LimitError(
        f"reading the upload takes over {caps.memory:,} bytes of memory; "
        "crop it or save it as a tiled TIFF, or raise SKYDRIP_MAX_INGEST_BYTES on the server"
    )


def _death(status: int, overdue: bool, caps: ResourceLimits) -> SkydripError:
    if overdue:
        return LimitError(
            f"reading the upload takes over {caps.seconds:g} s; "
            "send less at once, or raise SKYDRIP_MAX_INGEST_SECONDS on the server"
        )
    log.warning("the process that reads files ended with status %d", status)
    if -status in (getattr(signal, "SIGKILL", None), signal.SIGTERM):
        return UnavailableError(
            "the process that read the upload was killed, perhaps for lack of memory; "
            "upload it again"
        )
    return InputError(
        "the upload crashed its decoder, so it is damaged or takes too much memory; "
        "save it again, or in another format"
    )


INGEST_PROCESS = (
    IngestProcess()
)  # One for all the libraries of this process, which bounds the memory.
atexit.register(INGEST_PROCESS.retire)
