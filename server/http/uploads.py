"""Takes an upload from a request's body to the library."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request

from skydrip.imaging.errors import InputError, LimitError
from skydrip.imaging.formats.damage import printable
from skydrip.imaging.formats.unpacking import plain_name

from ..db.catalog import check_name
from ..errors import UnavailableError, needs_cluster, using_folder
from ..library.addition import Added
from ..library.library import Library
from ..queue.upload_job import Ingest, IngestOptions
from ..runtime.metrics import Metrics
from .cancellations import Cancellations
from .context import RequestContext
from .forms import Form

if TYPE_CHECKING:
    from ..queue.jobs import Jobs


def open_jobs(library: Library) -> "Jobs":
    try:
        from ..queue.jobs import Jobs
    except ImportError as error:
        raise needs_cluster("SKYDRIP_WORKERS") from error
    return Jobs(library)


class Uploads:
    """The uploads under way.

    Their bodies arrive on disk in parallel. One at a time is decoded, which bounds the memory.
    """

    def __init__(self, library: Library, metrics: Metrics) -> None:
        self.under_way = 0
        self._library, self._metrics = library, metrics
        self._max_bytes = library.settings.max_upload_bytes
        self._one_at_a_time = asyncio.Lock()  # Waiting here takes no thread away from the streams.
        self._jobs = open_jobs(library) if library.settings.workers else None
        self._cancellations = Cancellations(is_alone=not library.settings.database)

    async def check(
        self, name: str, options: IngestOptions, request: Request, size: int = 0
    ) -> None:
        check_name(name)
        self._check_size(size)
        RequestContext.of(request).check(size)
        await run_in_threadpool(options.check_options)
        await run_in_threadpool(options.check_name_is_free, self._library, name)

    def watch(self, receipt: str | None, ingest: Ingest) -> Ingest:
        """Let the sender cancel an upload, unless a worker has it and may store it at any time."""
        if not self._jobs:
            self._cancellations.watch(receipt, ingest)
        return ingest

    def cancel(self, receipt: str) -> bool:
        """Return whether it is certain that the upload will store nothing."""
        return not self._jobs and self._cancellations.cancel(receipt)

    def sweep(self) -> None:
        if self._jobs:
            self._jobs.sweep()

    async def from_body(self, name: str, options: IngestOptions, request: Request) -> Ingest:
        await self.check(name, options, request)
        with self._admitted() as cleanup:
            path = self._library.scratch.file_until(cleanup)
            with using_folder(), path.open("wb") as file:
                async for piece in self._body(request):
                    await run_in_threadpool(file.write, piece)
            return self._ingest(name, {path: name}, options, cleanup.pop_all())

    async def from_form(self, asked: IngestOptions, request: Request) -> Ingest:
        """Store a form's files under its `name`, or else the first file's name less its suffix.

        The form's fields override the options `asked` in the query.
        """
        with self._admitted() as cleanup:
            new_file = partial(self._library.scratch.file_until, cleanup)
            form = Form(request.headers.get("content-type", ""), new_file)
            with using_folder(), closing(form):
                async for piece in self._body(request):
                    await run_in_threadpool(form.write, piece)
            form.check_whole()
            name = form.fields.get("name") or Path(plain_name(form.files[0].name.name)).stem
            try:
                options = IngestOptions.model_validate(dict(asked) | form.fields)
            except ValidationError as error:
                raise RequestValidationError(error.errors()) from error
            await self.check(name, options, request)
            files = {
                path: name if len(form.files) == 1 else printable(given.name) or f"file {number}"
                for number, (path, given) in enumerate(form.files, 1)
            }
            return self._ingest(name, files, options, cleanup.pop_all())

    def _admitted(self) -> ExitStack:
        """Admit one more upload. It counts against the limit until the result is closed."""
        if self.under_way >= (most := self._library.settings.max_uploads):
            raise UnavailableError(f"the server has {most:,} uploads under way; try again later")
        self.under_way += 1
        cleanup = ExitStack()
        cleanup.callback(lambda: setattr(self, "under_way", self.under_way - 1))
        return cleanup

    def _ingest(
        self, name: str, files: dict[Path, str], options: IngestOptions, cleanup: ExitStack
    ) -> Ingest:
        if self._jobs:
            ingest = Ingest(
                partial(self._jobs.hand_over, name, files, options), nullcontext(), cleanup
            )
        else:
            ingest = Ingest(
                partial(options.store, self._library, name, files), self._one_at_a_time, cleanup
            )
        began = time.monotonic()

        def record(task: asyncio.Task[Added]) -> None:
            outcome = "failed" if task.cancelled() or task.exception() else "stored"
            self._metrics.ingest_seconds.labels(outcome).observe(time.monotonic() - began)

        ingest.outcome.add_done_callback(record)
        return ingest

    async def _body(self, request: Request) -> AsyncGenerator[bytes, None]:
        self._check_size(stated := int(request.headers.get("content-length", 0)))
        RequestContext.of(request).check(stated)
        size = 0
        try:
            async for piece in request.stream():
                size += len(piece)
                self._check_size(size)
                yield piece
        except ClientDisconnect as error:
            raise InputError("the upload broke off; send it again") from error

    def _check_size(self, size: int) -> None:
        if size > self._max_bytes:
            raise LimitError(
                f"the upload is past this server's limit of {self._max_bytes:,} bytes; "
                "crop the picture or save it as a compressed TIFF, "
                "or raise SKYDRIP_MAX_UPLOAD_BYTES on the server"
            )
