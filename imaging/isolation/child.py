"""The child's side: it runs each job within its limits, and replies with plain data."""

import faulthandler
import gc
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import IO, Any, ClassVar

from ..errors import SkydripError
from .messages import Limits, Reply, receive_request, send_reply
from .silence import silenced

Job = Callable[[], object]

_SPARE_SECONDS = 5


class Parent:
    """The parent process, as its child sees it."""

    current: ClassVar["Parent | None"] = None  # It is None unless this process is such a child.

    def __init__(self, replies: IO[bytes], next_request: Callable[[], bytes]) -> None:
        self._replies, self._next_request = replies, next_request
        Parent.current = self

    def call(self, name: str, *arguments: object) -> Any:  # noqa: ANN401
        """Call one of the functions that the parent offers for this job."""
        self._reply(Reply.CALL, name, *arguments)
        return pickle.loads(self._next_request())

    @contextmanager
    def step(self, limits: Limits, label: str) -> Iterator[None]:
        """Hold a part of the job to tighter limits, and discard what it prints.

        If the child dies meanwhile, the parent's `ChildError` has `label` as its `step`.
        """
        self._reply(Reply.STEP, limits.seconds, label)
        try:
            with silenced(), _limited(limits):
                yield
        except MemoryError:
            os._exit(1)  # This was the step's limit, and must not pass for the job's.
        except SkydripError as error:
            if error.__cause__:  # A library gave up, and may have been left in any state.
                self._reply(Reply.TAINTED)
            raise
        finally:
            self._reply(Reply.STEP)

    def run(self, job: Job, limits: Limits) -> None:
        """Run a job, and send its result or its failure."""
        try:
            with _limited(limits):
                result = job()
            self._reply(Reply.DONE, result)
        except Exception as error:
            if isinstance(error, MemoryError) or isinstance(error.__cause__, MemoryError):
                self._reply(Reply.OUT_OF_MEMORY)
            elif isinstance(error, SkydripError):
                kinds = [kind.__name__ for kind in type(error).__mro__]
                self._reply(Reply.REFUSED, kinds, str(error))
            else:
                self._reply(Reply.BUG, type(error).__name__, traceback.format_exc())

    def _reply(self, kind: Reply, *values: object) -> None:
        try:
            send_reply(self._replies, kind, *values)
        except OSError:  # The parent has gone.
            os._exit(0)


def _limited(limits: Limits) -> AbstractContextManager[None]:
    if sys.platform == "linux":  # Elsewhere, the limit on memory leaves mapped memory out.
        from .child_linux import limited

        return limited(limits)
    return nullcontext()


def serve() -> None:
    """Run jobs in a new interpreter, until the parent closes the standard input or dies."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not pass for a reply.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    received: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                received.put(receive_request(requests))
        finally:
            os._exit(0)

    # A thread of its own notices the parent's death in the middle of a job.
    threading.Thread(target=listen, daemon=True).start()
    parent = Parent(replies, received.get)
    while True:
        job, limits = pickle.loads(received.get())
        # The parent keeps the time. This ends an orphan whose library never lets that thread run.
        faulthandler.dump_traceback_later(limits.seconds + _SPARE_SECONDS, exit=True)
        parent.run(job, limits)
        faulthandler.cancel_dump_traceback_later()
        gc.collect(1)
