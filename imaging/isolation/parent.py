"""The parent's side: it starts a child, times it, answers its calls and reports its failures."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import IO, Any, Protocol, cast

from ..errors import SkydripError
from .child import Job, Parent, serve
from .messages import Limits, Reply, receive_reply, receive_request, send_request

# A new interpreter takes longer than most files do. But Windows has no fork, nor macOS a safe one.
FORKS = sys.platform == "linux"

Calls = Mapping[str, Callable[..., object]]

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {serve.__module__} import serve; serve()"
_KILLS = (getattr(signal, "SIGKILL", None), signal.SIGTERM)


class Cause(Enum):
    CRASHED = auto()  # This includes running out of processor time, and sending nonsense.
    KILLED = auto()  # Someone else killed it, such as the kernel for lack of memory.
    TIMED_OUT = auto()
    OUT_OF_MEMORY = auto()
    BUG = auto()  # The job raised something that is not a `SkydripError`.


class ChildError(Exception):
    """A job ended with neither a result nor a refusal. Its child has been ended too."""

    def __init__(self, cause: Cause, detail: str = "", trace: str = "", step: str = "") -> None:
        super().__init__(detail)  # It is the exit status, or the class of a bug's exception.
        self.cause, self.trace = cause, trace
        self.step = step  # It is the label of the step that failed, if one did.


class _Process(Protocol):
    @property
    def pid(self) -> int: ...
    @property
    def stdin(self) -> IO[bytes] | None: ...
    @property
    def stdout(self) -> IO[bytes] | None: ...
    def kill(self) -> None: ...
    def wait(self) -> int: ...
    def poll(self) -> int | None: ...


class _Deadline:
    """It kills a process unless it is cancelled in time."""

    def __init__(self, process: _Process, seconds: float, label: str = "") -> None:
        self.label, self.has_passed = label, False
        self._timer = threading.Timer(seconds, self._expire, [process])
        self._timer.daemon = True
        self._timer.start()

    def cancel(self) -> None:
        self._timer.cancel()
        self._timer.join()

    def _expire(self, process: _Process) -> None:
        self.has_passed = True
        process.kill()


class Child:
    """A process that runs one job at a time, and dies with its parent."""

    def __init__(self, process: _Process) -> None:
        self.pid = process.pid
        self._process = process
        self._requests = cast(IO[bytes], process.stdin)
        self._replies = cast(IO[bytes], process.stdout)
        self._is_tainted = False

    @classmethod
    def spawn(cls, environment: Mapping[str, str] = os.environ) -> "Child":
        """Start a new interpreter, which can take any number of jobs that can be pickled."""
        return cls(
            subprocess.Popen(
                [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # BLAS sets memory aside for a thread on each core, which counts against the limit.
                env={"OPENBLAS_NUM_THREADS": "1", **environment},
                start_new_session=True,  # Ctrl-C is for the parent.
            )
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(
        self,
        job: Job,
        limits: Limits,
        errors: Collection[type[SkydripError]] = (),
        calls: Calls | None = None,
    ) -> Any:  # noqa: ANN401
        """Return the job's result, which must be plain data, or raise `ChildError`.

        A `SkydripError` from the job is raised again as the nearest of its classes in `errors`.
        The job may use `Parent.call` for any of `calls`, which are made in this thread.
        """
        return self._result((job, limits), limits, errors, calls or {})

    def end(self) -> int:
        """Kill the process if it still runs, and return its exit status."""
        self._process.kill()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        return self._process.wait()

    def _result(
        self,
        request: tuple[Job, Limits] | None,
        limits: Limits,
        errors: Collection[type[SkydripError]],
        calls: Calls,
    ) -> Any:  # noqa: ANN401
        deadlines = [_Deadline(self._process, limits.seconds)]  # A step's follows the job's.
        try:
            try:
                if request:
                    self._send(request)
                reply = self._last_reply(limits, calls, deadlines)
            finally:
                for deadline in deadlines:
                    deadline.cancel()
        except BaseException:
            self.end()
            raise
        if self._is_tainted or deadlines[0].has_passed:
            self.end()
        match reply:
            case Reply.DONE, [result]:
                return result
            case Reply.REFUSED, [list(names), str(text)]:
                known = (kind for name in names for kind in errors if kind.__name__ == name)
                raise next(known, SkydripError)(text)
        raise self._failure(reply, deadlines)

    def _last_reply(
        self, limits: Limits, calls: Calls, deadlines: list[_Deadline]
    ) -> tuple[Reply, list[Any]] | Exception:
        """Follow a job to its end. Return the error from the pipe if there is no last reply."""
        while True:
            try:
                reply = receive_reply(self._replies, limits.memory)
            except (EOFError, ValueError) as error:
                return error
            match reply:
                case Reply.CALL, [str(name), *arguments] if name in calls:
                    self._send(calls[name](*arguments))
                case Reply.STEP, [int(seconds) | float(seconds), str(label)] if not deadlines[1:]:
                    deadlines.append(_Deadline(self._process, seconds, label))
                case Reply.STEP, [] if deadlines[1:]:
                    deadlines[1].cancel()
                    if not deadlines[1].has_passed:
                        deadlines.pop()
                case Reply.TAINTED, []:
                    self._is_tainted = True
                case _:
                    return reply

    def _failure(
        self, reply: tuple[Reply, list[Any]] | Exception, deadlines: list[_Deadline]
    ) -> ChildError:
        status = self.end()
        match reply:
            case Reply.OUT_OF_MEMORY, []:
                return ChildError(Cause.OUT_OF_MEMORY)
            case Reply.BUG, [str(name), str(trace)]:
                return ChildError(Cause.BUG, name, trace)
        for deadline in deadlines:
            if deadline.has_passed:
                return ChildError(Cause.TIMED_OUT, step=deadline.label)
        if isinstance(reply, EOFError) and -status in _KILLS:
            return ChildError(Cause.KILLED, str(status))
        return ChildError(Cause.CRASHED, str(status), step=deadlines[-1].label)

    def _send(self, request: object) -> None:
        with suppress(OSError):  # The child has ended, which the next read will find.
            send_request(self._requests, request)


def run_once(job: Job, limits: Limits, errors: Collection[type[SkydripError]]) -> Any:  # noqa: ANN401
    """Do as `Child.run` does, in a child of the job's own. That is a fork if the system allows."""
    if FORKS:
        from .child_linux import Fork

        def main(requests: IO[bytes], replies: IO[bytes]) -> None:
            Parent(replies, partial(receive_request, requests)).run(job, limits)

        child, request = Child(Fork(main)), None  # A fork has its job already.
    else:
        child, request = Child.spawn(), (job, limits)
    try:
        return child._result(request, limits, errors, {})
    finally:
        child.end()
