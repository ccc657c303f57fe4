"""Keep what native libraries print away from the terminal and the log."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path


@contextmanager
def silenced() -> Iterator[None]:
    """Discard the standard output and error of the whole process, other threads included."""
    with ExitStack() as undo:
        _flush()
        nowhere = undo.enter_context(Path(os.devnull).open("wb"))
        for stream in (1, 2):
            undo.callback(os.close, saved := os.dup(stream))
            undo.callback(os.dup2, saved, stream)
            os.dup2(nowhere.fileno(), stream)
        undo.callback(_flush)
        yield


def _flush() -> None:
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
