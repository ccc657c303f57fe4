"""Fetch, list, upload and delete pictures. The names below are the public interface."""

from typing import TYPE_CHECKING

from skydrip.imaging.lazy import loader

if TYPE_CHECKING:
    from skydrip.codec.progression.view import View

    from .catalog import Entry, delete, list_images, upload
    from .fetch import Fetched, get
    from .session import Session
    from .transfer.progress import Progress, State
else:
    __getattr__ = loader(
        __name__,
        {
            "skydrip.codec.progression.view": ("View",),
            ".catalog": ("Entry", "delete", "list_images", "upload"),
            ".fetch": ("Fetched", "get"),
            ".transfer.progress": ("Progress", "State"),
            ".session": ("Session",),
        },
    )

__all__ = [
    "Entry",
    "Fetched",
    "Progress",
    "Session",
    "State",
    "View",
    "delete",
    "get",
    "list_images",
    "upload",
]
