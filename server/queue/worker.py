"""A Procrastinate worker that stores the uploads of all servers, one at a time."""

import asyncio
import json
import logging
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

import procrastinate
import psycopg
from procrastinate.exceptions import JobAborted, ProcrastinateException

from skydrip.imaging.errors import SkydripError

from ..db.postgres_connections import AsyncConnection
from ..errors import UnavailableError, bug
from ..library.addition import Added
from ..library.library import Library
from ..settings import Settings
from ..store.objects import AbsentError
from .jobs import TASK, Jobs, staged
from .upload_job import IngestOptions

MOST_ATTEMPTS = 3  # A file that takes its worker down must not go round them all for ever.
_REPORT_SECONDS = 0.5
_RECONNECT_SECONDS = 2

log = logging.getLogger(__name__)


class _AbandonedError(Exception):
    """No server waits for the upload any more."""


def work(settings: Settings, on_ready: Callable[[], None]) -> None:
    """Work until Ctrl-C or SIGTERM. An upload under way then has `drain_seconds` to finish."""
    with closing(Library(settings)) as library:
        worker = _Worker(library)
        on_ready()
        with suppress(asyncio.CancelledError):
            asyncio.run(worker.run())


class _Worker:
    def __init__(self, library: Library) -> None:
        self._library, self._jobs = library, Jobs(library)

    async def run(self) -> None:
        if running := asyncio.current_task():
            for stop in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(stop, running.cancel)
        # Procrastinate's worker ends when the database goes away, so each round makes a new one.
        while True:
            try:
                await self._run_once()
            except (ProcrastinateException, psycopg.Error) as error:
                log.warning("the queue cannot be used: %s", error.__cause__ or error)
            if running and running.cancelling():
                return
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _run_once(self) -> None:
        url, patience = self._library.database.engine.url, self._jobs.patience
        address = url.translate_connect_args(username="user", database="dbname") | dict(url.query)
        connector = procrastinate.PsycopgConnector(
            connection_class=AsyncConnection,
            kwargs=address,
            min_size=1,
            max_size=4,
            timeout=patience / 3,
        )
        app = procrastinate.App(connector=connector)
        retry = procrastinate.RetryStrategy(max_attempts=MOST_ATTEMPTS, wait=1)
        app.task(name=TASK, pass_context=True, retry=retry)(self._ingest)
        async with app.open_async():
            rescuing = asyncio.create_task(self._rescue(app))
            try:
                await app.run_worker_async(
                    install_signal_handlers=False,
                    delete_jobs="always",
                    fetch_job_polling_interval=1,
                    update_heartbeat_interval=patience / 6,
                    stalled_worker_timeout=patience,
                    shutdown_graceful_timeout=self._library.settings.drain_seconds,
                )
            finally:
                rescuing.cancel()

    async def _rescue(self, app: procrastinate.App) -> None:
        """Queue again the jobs of workers that have died."""
        manager, patience = app.job_manager, self._jobs.patience
        while True:
            with suppress(ProcrastinateException):  # Another worker may have been quicker.
                for job in await manager.get_stalled_jobs(seconds_since_heartbeat=patience):
                    await manager.retry_job(job)
            await asyncio.sleep(patience / 6)

    def _ingest(self, context: procrastinate.JobContext, upload: str, order: str) -> None:
        """Run one job. The queue stores its arguments by name, so the names must not change."""
        result: Added | SkydripError
        try:
            result = self._store(context, upload, order)
        except (_AbandonedError, AbsentError):
            result = UnavailableError("the worker has lost the upload; upload it again")
        except JobAborted:
            raise
        except SkydripError as error:
            result = error
        except Exception as error:
            log.exception("storing an upload failed")
            result = bug(error)
        self._jobs.finish(upload, result)

    def _store(self, context: procrastinate.JobContext, upload: str, order: str) -> Added:
        name, labels, options = json.loads(order)
        reported = 0.0

        def report(share: float) -> None:
            nonlocal reported
            if context.should_abort():
                raise JobAborted
            if (now := time.monotonic()) > reported + _REPORT_SECONDS:
                reported = now
                if not self._jobs.report(upload, share):
                    raise _AbandonedError

        report(0)
        if context.job.attempts >= MOST_ATTEMPTS:
            raise SkydripError(f"{MOST_ATTEMPTS} workers have died on this upload; see their logs")
        with ExitStack() as cleanup:
            files = {self._library.scratch.file_until(cleanup): label for label in labels}
            for number, path in enumerate(files):
                self._library.store.objects.download(staged(upload, number), path)
            added = IngestOptions.model_validate(options).store(self._library, name, files, report)
        log.info("stored", extra={"picture": name, "frames": added.frames})
        return added
