"""Fetches a view in one call."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from skydrip.codec.progression.view import View
from skydrip.imaging.frames import Clip
from skydrip.imaging.raster import Raster

from .session import Session
from .transfer.progress import Progress
from .transfer.target import Degrees


@dataclass(frozen=True)
class Fetched:
    """What `get` has brought, and how far it can be trusted."""

    raster: Raster
    max_error: float | None  # The bound that checksums confirm. 0 is exact, and None is no bound.
    progress: Progress  # The last report.
    checked: bool  # It is False if the server never answered, and the picture is the cache's.
    clip: Clip | None = None  # It has all frames of a loop. `raster` is the last of them.

    @property
    def exact(self) -> bool:
        return self.max_error == 0


def get(
    url: str,
    view: View | None = None,
    *,
    bbox: Degrees | None = None,
    cache: Path | str | None = None,
    max_bytes: int | None = None,
    seconds: float | None = None,
    token: str | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
) -> Fetched:
    """Fetch a view, by default the whole picture, until it is done or a budget is used up.

    `bbox` is west, south, east and north in degrees, in place of a region.
    """
    with Session(url, cache=cache, max_bytes=max_bytes, seconds=seconds, token=token) as session:
        session.look(view or View(), bbox=bbox)
        for progress in session.stream():
            on_progress(progress)
        clip = session.clip() if len(session.frames) > 1 else None
        return Fetched(
            session.picture(), session.max_error, session.progress, session.checked, clip
        )
