"""What every reader is given, what it gives back, and the rules that they share."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..errors import InputError, LimitError
from ..frames import Clip
from ..meaning import Colours, Meaning
from ..raster import MAX_BYTES, RasterSpec, Samples, Scene
from .damage import printable, truncated
from .options import ReadOptions

STRIP_BYTES = 8 << 20
BLOCK_BYTES = 160 << 20  # This much is read at once. Taller chunks are decoded more than once.
MAX_CHUNK_BYTES = 256 << 20  # A chunk may be larger only if the picture is.
MOST_LISTED = 20
_LONGEST_LISTING = 220  # Clients cut an error at 400 characters, and its remedy comes last.
MOST_FRAMES = 100_000  # In one file.
MAX_CLIP_PIXELS = 4_000_000_000  # In all the frames that are taken from one file.


@dataclass(frozen=True)
class InputFile:
    """An open file, and what the user wants of it."""

    kind: str  # The format's name, for messages.
    path: Path
    file: BinaryIO
    options: ReadOptions
    cleanup: ExitStack  # It is unwound when the scene is closed.
    takes_frames: bool = False  # Whether a file of several frames may give them all.
    is_probe: bool = False  # A probe reads no samples.
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Tell the user what was not understood, or was left out. It joins the clip's notes.

        It counts if it is made while the file is opened, or while its first scan is.
        """
        if text not in self.notes:
            self.notes.append(text)

    @property
    def size(self) -> int:
        return os.fstat(self.file.fileno()).st_size

    def require(self, end: int) -> None:
        if end > self.size:
            raise truncated(self.kind)

    def read(self, start: int, length: int) -> bytes:
        self.require(start + length)
        if length > MAX_BYTES:
            raise LimitError(
                f"the {self.kind} is past the limit of {MAX_BYTES:,} bytes; crop or reduce it"
            )
        self.file.seek(start)
        return self.file.read(length)

    def array(self, start: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Samples:
        data = self.read(start, math.prod(shape) * dtype.itemsize)
        return np.frombuffer(data, dtype).reshape(shape)

    def choose(self, count: int, noun: str) -> int:
        """Return the index of the frame or page that is wanted. Users count them from 1."""
        wanted = self.options.variable
        if wanted is None and count == 1:
            return 0
        remedy = f"pick one with --variable, from 1 to {count}"
        if wanted is None:
            raise InputError(f"the {self.kind} has {count} {noun}s; {remedy}")
        if not 1 <= (number := whole_number(wanted) or 0) <= count:
            remedy = remedy if count > 1 else "leave out --variable"
            raise InputError(f"the {self.kind} has no {noun} '{printable(wanted)}'; {remedy}")
        return number - 1


class Scan(NamedTuple):
    """One of several pictures in a file, which can be read in any order."""

    time: datetime | None
    open: Callable[[], Scene]


Content = Scene | list[Scan] | Clip  # It is a scene unless the source takes frames.


@dataclass(frozen=True)
class Streamed:
    """A scene that is read from its file anew for each pass."""

    form: RasterSpec
    meaning: Meaning
    # It gives rows from one to just before another, as [row, column, channel] in either byte order.
    rows: Callable[[int, int], Samples]
    chunk_rows: int = 1  # The file stores this many rows together.

    def __post_init__(self) -> None:
        self.form.check()

    def strips(self) -> Iterator[Samples]:
        row_bytes = sample_bytes(self.form) // self.form.height
        strip = max(1, STRIP_BYTES // row_bytes)
        period = max(1, strip // self.chunk_rows) * self.chunk_rows
        for start in range(0, self.form.height, period):
            end = min(start + period, self.form.height)
            parts = math.ceil((end - start) * row_bytes / BLOCK_BYTES)
            step = math.ceil((end - start) / parts)
            for top in range(start, end, step):
                block = self.rows(top, min(top + step, end))
                # Each strip is a copy, so that one which the caller still holds does not keep its
                # block in memory.
                for row in range(0, len(block), strip):
                    yield np.array(block[row : row + strip], self.form.dtype, order="C")
                del block


def checked_spec(width: int, height: int, channels: int, dtype: np.dtype[Any] | str) -> RasterSpec:
    spec = RasterSpec(width, height, channels, np.dtype(dtype).newbyteorder("="))
    spec.check()
    return spec


def sample_bytes(spec: RasterSpec) -> int:
    return spec.width * spec.height * spec.channels * spec.dtype.itemsize


def check_chunk(shape: Sequence[int], sample_size: int, picture_bytes: int = 0) -> None:
    """Refuse a chunk that is too large.

    A library unpacks a whole chunk or tile, however little of it is wanted.
    """
    if math.prod(shape) * sample_size > max(MAX_CHUNK_BYTES, picture_bytes):
        sides = " x ".join(f"{side:,}" for side in shape)
        raise LimitError(
            f"the samples are stored in chunks of {sides}, past the limit of "
            f"{MAX_CHUNK_BYTES:,} bytes each; save the file with smaller ones"
        )


def check_count(count: int, pixels: int = 1, remedy: str = "split it") -> None:
    if count > MOST_FRAMES:
        raise LimitError(f"the file is past the limit of {MOST_FRAMES:,} frames; split it")
    if count * pixels > MAX_CLIP_PIXELS:
        raise LimitError(
            f"the {count:,} frames have {count * pixels:,} pixels, "
            f"past the limit of {MAX_CLIP_PIXELS:,} for one file; {remedy}"
        )


def bare_meaning(spec: RasterSpec, bits: int = 8) -> Meaning:
    """Return the meaning of bare numbers: a picture if they could be one, or else measurements."""
    too_dark = bits < 8 and spec.channels == 1
    ordinary = spec.dtype in (np.uint8, np.uint16) and spec.channels <= 4 and not too_dark
    return Meaning() if ordinary else Meaning(Colours.BANDS)


def as_fills(values: Iterable[float], dtype: np.dtype[Any]) -> tuple[float, ...]:
    """Return each value as a sample of this type would hold it, less those that none can."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            fills = [float(dtype.type(value)) for value in values]
    else:
        low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        fills = [float(value) for value in values if low <= value <= float(high) and value % 1 == 0]
    return tuple(dict.fromkeys(fill for fill in fills if math.isfinite(fill)))


def whole_number(text: str) -> int | None:
    text = text.strip()
    return int(text) if text.isdecimal() and len(text) < 20 else None


def listing(names: Sequence[str], count: int | None = None) -> str:
    """Return the first of `count` names, for a message."""
    shown = [printable(name) for name in names[:MOST_LISTED]]
    while len(shown) > 1 and len(", ".join(shown)) > _LONGEST_LISTING:
        shown.pop()
    rest = (count or len(names)) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")
