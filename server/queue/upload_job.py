"""One upload on its way from the scratch folder into the library."""

import asyncio
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, ExitStack
from datetime import datetime
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field

from skydrip.codec.ingest import Method
from skydrip.imaging.formats import ReadOptions
from skydrip.imaging.formats.metadata.world import LONGEST_FILE
from skydrip.imaging.geo.crs import checked_crs

from ..errors import ConflictError
from ..library.addition import Added
from ..library.library import Library


class IngestOptions(BaseModel):
    """How to read and code uploaded files. The server looks at no file beside them."""

    variable: Annotated[
        str | None,
        Field(max_length=1000, description="Which variable, message or page, if it has several"),
    ] = None
    world: Annotated[
        str | None, Field(max_length=LONGEST_FILE, description="The text of a world file")
    ] = None
    crs: Annotated[str | None, Field(description="EPSG:n, a PROJ string or WKT")] = None
    nodata: Annotated[float | None, Field(description="A sample that means missing")] = None
    method: Annotated[Method, Field(description="A palette suits charts")] = "auto"
    append: Annotated[bool, Field(description="Add to the name's frames")] = False
    replace: Annotated[bool, Field(description="If false, a name in use gets 409")] = True
    start: Annotated[datetime | None, Field(description="Of the first frame; UTC")] = None
    interval: Annotated[float | None, Field(description="Seconds between frames")] = None
    fit: Annotated[
        str | None,
        Field(pattern="^[0-9]{1,10}x[0-9]{1,10}$", description="WxH, to fit a video into"),
    ] = None
    rate: Annotated[float | None, Field(description="A video's frames a second, at most")] = None
    grey: Annotated[bool, Field(description="Keep only a video's brightness")] = False

    def check_options(self) -> None:
        """Refuse bad options now, before a file is sent."""
        if crs := self.options.crs:
            checked_crs(crs)

    def check_name_is_free(self, library: Library, name: str) -> None:
        if not (self.replace or self.append) and library.catalog.find(name):
            raise ConflictError(
                f"the server has a picture named {name!r}; choose another name, or replace it"
            )

    def store(
        self, library: Library, name: str, files: dict[Path, str], progress: Callable[[float], None]
    ) -> Added:
        def report(share: float) -> None:
            progress(share)
            if share >= 1:  # The library reports this last, while no other upload can be stored.
                self.check_name_is_free(library, name)

        return library.add_files(
            name, files, self.options, method=self.method, append=self.append, progress=report
        )

    @property
    def options(self) -> ReadOptions:
        width, _, height = (self.fit or "").partition("x")
        return ReadOptions(
            self.variable or None,
            self.world or None,
            self.crs or None,
            self.nodata,
            self.start,
            self.interval,
            (int(width), int(height)) if self.fit else None,
            self.rate,
            self.grey,
        )


Work = Callable[[Callable[[float], None]], Added]  # It blocks, and reports the share that is done.


class Ingest:
    """An upload's task. It runs on unless it is cancelled, and then closes `cleanup`."""

    def __init__(
        self, work: Work, turn: AbstractAsyncContextManager[object], cleanup: ExitStack
    ) -> None:
        self.share = 0.0  # This share of the work is done.
        self._cancelled = self._storing = False
        self._deciding = threading.Lock()

        async def run() -> Added:
            with cleanup:
                async with turn:
                    self._note(0)
                    return await _in_daemon_thread(lambda: work(self._note))

        self.outcome = asyncio.create_task(run())
        # The failure of an upload whose client has gone is nothing to log.
        self.outcome.add_done_callback(lambda task: task.cancelled() or task.exception())

    def cancel(self) -> bool:
        """Stop the work at its next report. Returns False if it has begun to store."""
        with self._deciding:
            self._cancelled = not self._storing
            return self._cancelled

    def _note(self, share: float) -> None:
        with self._deciding:
            if self._cancelled:
                raise ConflictError("the upload was cancelled; send it again if you want it")
            self.share = share
            self._storing |= share >= 1


async def _in_daemon_thread(work: Callable[[], Added]) -> Added:
    """Run work in a daemon thread.

    A pool's thread would keep a stopped server alive until a huge file was decoded.
    """
    outcome: Future[Added] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            # The error lives on in a cycle, and must not keep a whole picture alive with it.
            traceback.clear_frames(error.__traceback__)
            outcome.set_exception(error)

    threading.Thread(target=run, name="skydrip-ingest", daemon=True).start()
    return await asyncio.wrap_future(outcome)
