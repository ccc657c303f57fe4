"""Code a clip as packs in the scratch folder, and make their rows for the catalog."""

import hashlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from skydrip.codec.coding.series import LINEAGE_SIZE, MOST_FRAMES, SeriesGop
from skydrip.codec.coding.source import IDENTITY_SIZE
from skydrip.codec.ingest import Method
from skydrip.codec.ingest.batches import batches, motion_between, same_run
from skydrip.codec.syntax.header import Header
from skydrip.imaging.errors import LimitError
from skydrip.imaging.formats import ReadOptions, open_clip
from skydrip.imaging.formats.damage import labelled
from skydrip.imaging.formats.reading import ordinary_file
from skydrip.imaging.formats.unpacking import compression_of, unpack
from skydrip.imaging.frames import Clip

from ..db.tables import Entry, FrameRow, GopRow
from ..errors import using_folder
from ..lru import Cache
from ..settings import MAX_UPLOAD_BYTES
from ..store.pack import Fetch, write_pack
from ..store.picture import StoredPicture
from .new_frames import NewFrames

_CACHE_BYTES = 32 << 20


class PackRequest(NamedTuple):
    name: str
    method: Method
    base: Entry | None  # This is the series that is to grow. `tail` is its last GOP.
    tail: SeriesGop | None


class LibraryCalls(NamedTuple):
    """All that packing needs of the library, which may be in another process."""

    digest_at: Callable[[int], bytes | None]
    fetch_tail: Fetch
    new_file: Callable[[], Path]
    progress: Callable[[float], None]


class PackResult(NamedTuple):
    entry: Entry | None  # It is None if no frame is new.
    groups: list[GopRow]
    packs: list[Path]
    frames: list[FrameRow]
    notes: tuple[str, ...]


class StagedPack(NamedTuple):
    row: GopRow
    header: Header
    path: Path


def pack_clip(clip: Clip, request: PackRequest, calls: LibraryCalls) -> PackResult:
    new = NewFrames(clip, request.base, calls.digest_at)
    with using_folder():
        staged = list(_write_packs(new, request, calls))
    if not staged:
        return PackResult(None, [], [], [], clip.notes)
    entry, packs = _entry_of(request.name, new, staged), [pack.path for pack in staged]
    return PackResult(entry, _rows_of(entry, new, staged), packs, new.rows, clip.notes)


def pack_files(
    files: dict[Path, str],
    options: ReadOptions,
    request: PackRequest,
    calls: LibraryCalls,
    most_bytes: int = MAX_UPLOAD_BYTES,
) -> PackResult:
    """Pack the frames in some files.

    Each file comes with its label. Together they may unpack to `most_bytes`.
    """
    paths = list(_unpacked(files, calls, most_bytes))
    with open_clip(paths, list(files.values()), options) as clip:
        return pack_clip(clip, request, calls)


def _unpacked(files: dict[Path, str], calls: LibraryCalls, most_bytes: int) -> Iterator[Path]:
    """Yield the files, with compressed ones unpacked into the scratch folder.

    That folder is reclaimed even if this process is killed.
    """
    remedy = "crop the picture, or raise SKYDRIP_MAX_UPLOAD_BYTES on the server"
    used = 0
    for path, label in files.items():
        with labelled(label), ordinary_file(path) as file:
            if compression := compression_of(file):
                with using_folder():
                    copy = calls.new_file()
                    used += unpack(file, compression, copy, most_bytes, remedy, used)
        yield copy if compression else path


def _write_packs(new: NewFrames, request: PackRequest, calls: LibraryCalls) -> Iterator[StagedPack]:
    method, tail, progress = request.method, request.tail, calls.progress
    first = start = new.base.frames if new.base else 0
    before = StoredPicture(tail.identity, calls.fetch_tail, Cache(_CACHE_BYTES)) if tail else None
    run = tail.run if tail else 0
    for batch in batches(new.clip, method):
        if first + batch.frames > MOST_FRAMES:
            raise LimitError(f"a series may have {MOST_FRAMES:,} frames; go on under a new name")

        def report(share: float, done: int = first - start, frames: int = batch.frames) -> None:
            progress(min(1, (new.repeated + done + share * frames) / new.clip.count))

        with (path := calls.new_file()).open("wb") as file:
            identity = write_pack(batch, file, report, method).identity
        after, motion = _opened(identity, path), b""
        if not (before and same_run(before.header, after.header)):
            run = first
        elif tail or new.clip.video:
            motion = motion_between(before, after)
        # The header is copied without its caches, since a long video has many headers.
        yield StagedPack(GopRow(identity, first, run, motion), replace(after.header), path)
        before, first = after, first + batch.frames


def _entry_of(name: str, new: NewFrames, staged: list[StagedPack]) -> Entry:
    """Make the series' row in the catalog.

    A series of one GOP has that GOP's identity. Each further one is hashed onto it.
    """
    base, header = new.base, staged[-1].header
    identity = base.identity if base else b""
    for row, *_ in staged:
        chained = hashlib.sha256(identity + row.identity + row.prediction).digest()[:IDENTITY_SIZE]
        identity = chained if identity else row.identity
    return Entry(
        name,
        identity,
        header.width,
        header.height,
        header.channels,
        header.bits,
        int(time.time()),
        frames=staged[-1].row.first + header.frames,
        first=base.first if base else new.rows[0].time,
        last=new.rows[-1].time,
        duration=new.duration,
        video=base.video if base else new.clip.video,
        lineage=base.lineage if base else identity[:LINEAGE_SIZE],
        start=base.start if base else 0,
    )


def _rows_of(entry: Entry, new: NewFrames, staged: list[StagedPack]) -> list[GopRow]:
    start = staged[0].row.first
    times = (new.rows[row.first + header.frames - 1 - start].time for row, header, _ in staged)
    return [
        pack.row._replace(time=1000 * entry.time if last is None else last)
        for pack, last in zip(staged, times, strict=True)
    ]


def _opened(identity: bytes, path: Path) -> StoredPicture:
    def fetch(offset: int, size: int) -> bytes:
        with path.open("rb") as file:
            file.seek(offset)
            return file.read(size)

    return StoredPicture(identity, fetch, Cache(_CACHE_BYTES))
