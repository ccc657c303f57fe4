"""Files under gzip or bzip2. Readers seek, so they get an unpacked copy on disk."""

import bz2
import gzip
import os
import re
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path
from typing import BinaryIO, cast

from ..errors import LimitError
from .damage import damaged, truncated
from .recognition import START_BYTES, recognise

SUFFIXES = (".gz", ".gzip", ".bz2", ".bzip2")
BLOCK_BYTES = 1 << 20
# A file that has given this much, at this ratio, is judged by where that rate would take it.
TRIAL_BYTES, SUSPECT_RATIO = 128 << 20, 200

_STARTS = {"gzip file": rb"\x1f\x8b", "bzip2 file": rb"BZh\d"}


def plain_name(name: str) -> str:
    """Return a file's name without the suffix of its compression."""
    stem, dot, suffix = name.rpartition(".")
    return stem if stem and (dot + suffix).lower() in SUFFIXES else name


def compression_of(file: BinaryIO) -> str | None:
    start = file.read(4)
    file.seek(0)
    return next((kind for kind, pattern in _STARTS.items() if re.match(pattern, start)), None)


def unpack(
    file: BinaryIO, kind: str, target: Path, most_bytes: int, remedy: str, used: int = 0
) -> int:
    """Unpack a file, and return the unpacked size.

    If that size plus `used` passes `most_bytes`, the error ends with `remedy`.
    """
    size, packed_size = 0, os.fstat(file.fileno()).st_size
    with target.open("wb") as copy:
        for block in _blocks(file, kind):
            if not size:
                recognise(block[:START_BYTES])  # What cannot be read is not worth unpacking.
            size += len(block)
            ratio = size / file.tell()
            is_suspect = size >= TRIAL_BYTES and ratio > SUSPECT_RATIO
            if used + (ratio * packed_size if is_suspect else size) > most_bytes:
                raise LimitError(
                    f"the {kind} unpacks to more than the limit of {most_bytes:,} bytes; {remedy}"
                )
            copy.write(block)
    return size


class _ShortReads:
    """A file that gives only a few bytes at a time.

    One buffer of bzip2 can unpack to gigabytes, so the place in the file would say nothing.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def read(self, size: int) -> bytes:
        return self._file.read(min(size, 32 + self._file.tell() // 16))


def _blocks(file: BinaryIO, kind: str) -> Iterator[bytes]:
    stream: BufferedIOBase = (
        gzip.GzipFile(fileobj=file)
        if kind == "gzip file"
        else bz2.BZ2File(cast(BinaryIO, _ShortReads(file)))
    )
    try:
        with stream:
            while block := stream.read(BLOCK_BYTES):
                yield block
    except EOFError as error:
        raise truncated(kind) from error
    except (OSError, zlib.error) as error:
        if getattr(error, "errno", None):  # The disk has failed.
            raise
        raise damaged(kind, str(error)) from error
