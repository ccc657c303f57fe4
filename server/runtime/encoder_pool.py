"""The threads that code. The job whose client will run out of packets first goes first.

A job runs for one turn at a time. It may be paused wherever it checks its CPU limit. It also ends
there if nobody waits for its result any more.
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

from ..cpu_limit import cpu_limited
from ..settings import Settings
from .metrics import Metrics

TURN_SECONDS = 0.1  # This is processor time. Most batches of packets take less.
MOST_PAUSED = 16  # Each paused job keeps a thread and a coder's memory.
# A paused job lets others go first for as long as it has run itself, up to so many seconds.
_MOST_SLACK = 2.0

Result = TypeVar("Result")


@dataclass
class _Job:
    work: Callable[[], Any]
    due: float  # It is on the monotonic clock.
    outcome: Future[Any] = field(default_factory=Future)
    resume: threading.Event | None = None  # It is set only while the job is paused.
    wanted: bool = True
    began: float = 0  # This and the next are in the thread's processor time.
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
        # The GIL lets no more than about four threads gain. With a bucket, some only wait for
        # reads.
        self._count = min(os.cpu_count() or 1, 4) * (2 if settings.store else 1)
        metrics.coding_queue.set_function(self._queue.qsize)
        threading.Thread(target=warm_up, name="skydrip-warm-up", daemon=True).start()
        for _ in range(self._count):
            self._start_thread()

    def run(self, work: Callable[[], Result], slack: float = 0) -> "asyncio.Future[Result]":
        """Queue work whose result is needed in `slack` seconds. Cancelling the future stops it."""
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
        """Run or resume the next job, and return whether this thread goes on.

        A paused job's own thread takes the place of the one that resumes it.
        """
        if (job := self._queue.get()[-1]) is None:
            return False
        if job.resume:
            job.resume.set()
            return False
        if job.outcome.set_running_or_notify_cancel():
            job.began = job.turn_began = time.thread_time()
            try:
                with cpu_limited(self._most_seconds, partial(self._pause_or_cancel, job)):
                    job.outcome.set_result(job.work())
            except Exception as error:
                traceback.clear_frames(error.__traceback__)  # They hold a coder's megabytes.
                job.outcome.set_exception(error)
            self._metrics.coding_seconds.inc(time.thread_time() - job.turn_began)
        return True

    def _pause_or_cancel(self, job: _Job) -> None:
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
