"""`skydrip check`, `backup` and `restore`. The first two are safe beside a running server."""

from pathlib import Path
from typing import Annotated

import typer

from skydrip.imaging.errors import DamagedError

from .serve import Data
from .terminal import StatusLine, say


def check(
    data: Data = None,
    mend_from: Annotated[
        Path | None, typer.Option(metavar="BACKUP", help="Replace damaged packs from this backup.")
    ] = None,
) -> None:
    """Verify every checksum of a server's pictures, and remove what no picture uses."""
    from skydrip.server.library.audit import audit
    from skydrip.server.library.backup import store_of_backup
    from skydrip.server.settings import read_settings
    from skydrip.server.store.storage import opened

    spares, status = store_of_backup(mend_from) if mend_from else None, StatusLine()

    def report(done: int, total: int) -> None:
        if status.due:
            status.show(f"Checked {done:,} of {total:,} packs")

    with opened(read_settings(data)) as storage:
        found = audit(storage, spares, report)
    status.clear()
    mended = f"; mended {found.mended:,}" if spares else ""
    typer.echo(
        f"Checked {_count(found.packs, 'pack')}, with {found.nbytes:,} sound bytes; "
        f"removed {_count(found.orphans, 'orphan')}{mended}"
    )
    _fail_on(found.faults, "upload those pictures again, or give a backup with --mend-from")


def backup(
    folder: Annotated[
        Path, typer.Argument(metavar="BACKUP", help="A new folder, or the last one.")
    ],
    data: Data = None,
) -> None:
    """Copy a server's pictures and tokens to a folder. A later run copies only what is new."""
    from skydrip.server.library.backup import back_up
    from skydrip.server.settings import read_settings
    from skydrip.server.store.storage import opened

    with opened(read_settings(data)) as storage:
        copied = back_up(storage, folder)
    typer.echo(
        f"{folder} has {_count(copied.names, 'picture')}; copied {_count(copied.packs, 'pack')}"
    )
    _fail_on(copied.faults, "the rest is backed up, so upload those pictures again")


def restore(
    folder: Annotated[Path, typer.Argument(metavar="BACKUP", help="From `skydrip backup`.")],
    data: Data = None,
) -> None:
    """Fill a server that has no pictures from a backup."""
    from skydrip.server.library import backup
    from skydrip.server.settings import read_settings
    from skydrip.server.store.storage import opened

    backup.store_of_backup(folder)  # A mistyped one should leave no new data folder behind.
    with opened(read_settings(data), create=True) as storage:
        copied = backup.restore(folder, storage)
    place = storage.settings.store or storage.folder
    typer.echo(f"Restored {_count(copied.names, 'picture')} to {place}")
    _fail_on(copied.faults, "the rest is restored, so upload those pictures again")


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _fail_on(faults: list[str], remedy: str) -> None:
    for fault in faults:
        say(fault)
    if faults:
        raise DamagedError(f"found {_count(len(faults), 'fault')}; {remedy}")
