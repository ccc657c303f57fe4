"""What commands tell the user while they work. It all goes to standard error."""

import math
import shutil
import signal
import sys
import time
from typing import TYPE_CHECKING

import typer

from skydrip.protocol.failures import printable

if TYPE_CHECKING:
    from skydrip.client import Progress
    from skydrip.imaging.raster import RasterSpec

INTERRUPTED = 130


def say(text: str) -> None:
    typer.echo(printable(text, longest=2000), err=True)


def announce_compiling() -> None:
    from skydrip.codec.kernels.jit import on_first_compile

    on_first_compile(lambda: say("First run: compiling the codec, which takes up to a minute"))


def interrupt_on_stop_signals() -> None:
    """Make SIGTERM act as Ctrl-C does.

    SIGINT is set too, since a shell starts its background jobs with that signal ignored.
    """
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def bound(max_error: float, spec: "RasterSpec") -> str:
    """Word a bound on the error of the samples."""
    if max_error and spec.dtype.kind == "f":
        return f"within {max_error:g}"
    return f"within {max_error:.0f} level{'s' * (max_error > 1)}" if max_error else "exact"


def describe(progress: "Progress", goal: str) -> str:
    """Word the bytes, the time, the estimated quality, and what is left to reach `goal`."""
    parts = [f"{progress.bytes:,} bytes in {duration(progress.seconds)}"]
    if progress.quality is not None and math.isfinite(progress.quality):
        parts.append(f"about {progress.quality:.0f} dB")
    if left := progress.bytes_left:
        rounded = round(left, 2 - len(str(left)))
        wait = f" ({duration(left / progress.rate)})" if progress.rate else ""
        parts.append(f"about {rounded:,} more{wait} to {goal}")
    return ", ".join(parts)


class StatusLine:
    """One line that is rewritten in place. In a log, it is a new line every few seconds."""

    def __init__(self) -> None:
        self.in_place = sys.stderr.isatty()
        self._interval = 0.25 if self.in_place else 2.0
        self._shown = time.monotonic()
        self._length = 0

    @property
    def due(self) -> bool:
        return time.monotonic() - self._shown >= self._interval

    def show(self, text: str) -> None:
        self._shown = time.monotonic()
        if self.in_place:
            text = text[: shutil.get_terminal_size().columns - 1]
            typer.echo(f"\r{text:{self._length}}", err=True, nl=False)
            self._length = len(text)
        else:
            say(text)

    def clear(self) -> None:
        if self._length:
            typer.echo(f"\r{'':{self._length}}\r", err=True, nl=False)
            self._length = 0

    def say(self, text: str) -> None:
        self.clear()
        say(text)
