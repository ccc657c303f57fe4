"""The jobs that run in the ingest process. They open neither the catalog nor the store."""

import gc
import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import cast

from skydrip.imaging.isolation.child import Parent

from .packing import LibraryCalls, PackResult

PackJob = Callable[[LibraryCalls], PackResult]

_REPORT_SECONDS = 0.1


def prepare() -> None:
    """Set the process up. As its first job, this loads the libraries before an upload is timed."""
    gc.set_threshold(200_000)  # numba makes a million lasting objects.
    with suppress(OSError):  # If the machine runs out of memory, this goes before the server.
        Path("/proc/self/oom_score_adj").write_text("1000")
    if os.name == "posix":
        os.nice(5)  # Clients that are streaming come first.


def pack(job: PackJob) -> object:
    """Run `job` with calls that go to the server, and return its result as plain data."""
    call, reported = cast(Parent, Parent.current).call, 0.0

    def report(share: float) -> None:
        nonlocal reported
        if (now := time.monotonic()) > reported + _REPORT_SECONDS:
            reported = now
            call("progress", share)

    calls = LibraryCalls(*(partial(call, name) for name in LibraryCalls._fields))
    result = job(calls._replace(progress=report))
    return [*{**result._asdict(), "packs": list(map(str, result.packs))}.values()]
