"""The threads that code. The job whose client will run dry first goes first.

A job runs for one turn at a time. It gives way wherever it checks its effort, and there it also
ends if nobody waits for its result any more.
"""

import asyncio
import itertools
import math
import os
import queue
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from skydrip.codec.warmup import warm_up

from ..cpu_limit import capped
from ..settings import Settings
from .metrics import Metrics

TURN_SECONDS = 0.1  # Of processor time. Most batches of packets take less.
MOST_PAUSED = 16  # Jobs, each of which keeps a thread and a coder's memory.
# A paused job lets others go first for as long as it has run itself, up to so many seconds.
_MOST_SLACK = 2.0

Result = TypeVar("Result")


@dataclass
class _Job:
    work: Callable[[], Any]
    due: float  # On the monotonic clock.
    outcome: Future[Any] = field(default_factory=Future)
    resume: threading.Event | None = None  # While it is paused.
    wanted: bool = True
    began: float = 0  # In its thread's processor time, as is the next.
    turn_began: float = 0


class EncoderPool:
    """A few threads, which also bounds the memory that coding takes."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._most_seconds = settings.max_work_seconds
        self._metrics = metrics
        self._queue: queue.PriorityQueue[tuple[float, int, _Job | None]] = queue.PriorityQueue()
        self._serials = itertools.count()
        self._pauses = threading.Semaphore(MOST_PAUSED)
        self._closed = False
        # Python's lock lets no more than about four of them gain. With a bucket, some only wait.
        self._count = min(os.cpu_count() or 1, 4) * (2 if settings.store else 1)
        metrics.coding_queue.set_function(self._queue.qsize)
        threading.Thread(target=warm_up, name="skydrip-warm-up", daemon=True).start()
        for _ in range(self._count):
            self._start_thread()

    def run(self, work: Callable[[], Result], slack: float = 0) -> "asyncio.Future[Result]":
        """`slack` is the seconds until the result is needed. Cancelling stops the work."""
        job = _Job(work, time.monotonic() + slack)
        result = asyncio.wrap_future(job.outcome)
        result.add_done_callback(lambda _: setattr(job, "wanted", False))
        self._put(job.due, job)
        return result

    def close(self) -> None:
        self._closed = True
        for _ in range(self._count):
            self._put(math.inf, None)

    def _put(self, due: float, job: _Job | None) -> None:
        self._queue.put((due, next(self._serials), job))

    def _start_thread(self) -> None:
        threading.Thread(target=self._work, name="skydrip-coder", daemon=True).start()

    def _work(self) -> None:
        while self._take_next():
            pass

    def _take_next(self) -> bool:
        """Returns whether this thread goes on. A paused job's own thread takes its place."""
        if (job := self._queue.get()[-1]) is None:
            return False
        if job.resume:
            job.resume.set()
            return False
        if job.outcome.set_running_or_notify_cancel():
            job.began = job.turn_began = time.thread_time()
            try:
                with capped(self._most_seconds, partial(self._give_way, job)):
                    job.outcome.set_result(job.work())
            except Exception as error:
                traceback.clear_frames(error.__traceback__)  # They hold a coder's megabytes.
                job.outcome.set_exception(error)
            self._metrics.coding_seconds.inc(time.thread_time() - job.turn_began)
        return True

    def _give_way(self, job: _Job) -> None:
        if (now := time.thread_time()) - job.turn_began > TURN_SECONDS:
            self._metrics.coding_seconds.inc(now - job.turn_began)
            job.turn_began = now
            if not self._queue.empty() and self._pauses.acquire(blocking=False):
                self._pause(job, min(now - job.began, _MOST_SLACK))
        if self._closed or not job.wanted:
            raise CancelledError

    def _pause(self, job: _Job, slack: float) -> None:
        try:
            self._start_thread()
            job.resume = resume = threading.Event()
            self._put(max(job.due, time.monotonic() + slack), job)
            resume.wait()
        finally:
            self._pauses.release()
