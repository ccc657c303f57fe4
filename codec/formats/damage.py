"""One clear error in place of the many ways in which the decoding libraries complain."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..errors import InputError

LONGEST_DETAIL = 120

# The errors logged during this thread's read. None outside a read, where logging is left alone.
_complaints: ContextVar[list[str] | None] = ContextVar("complaints", default=None)


def truncated(kind: str) -> InputError:
    return InputError(f"the {kind} is truncated; get a complete copy")


def damaged(kind: str, detail: str) -> InputError:
    detail = " ".join(detail.split())[:LONGEST_DETAIL]
    return InputError(f"the {kind} is damaged ({detail}); get a fresh copy or export it again")


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Keep the libraries quiet, and report what they raise or log as an error as damage."""
    for library in ("imagecodecs", "tifffile"):
        logging.getLogger(library).addFilter(_intercept)
    # Pillow warns of bad EXIF. The filter stays: `catch_warnings` is not safe among threads.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.TiffImagePlugin")
    complaints: list[str] = []
    token = _complaints.set(complaints)
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Parsers fed with garbage raise nearly every built-in type.
        if "truncated" in str(error).lower():
            raise truncated(kind) from error
        raise damaged(kind, str(error) or type(error).__name__) from error
    finally:
        _complaints.reset(token)
    # tifffile skips a broken tag or page and goes on, which could yield the wrong samples.
    if complaints:
        raise damaged(kind, complaints[0])


def _intercept(record: logging.LogRecord) -> bool:
    complaints = _complaints.get()
    if complaints is not None and record.levelno >= logging.ERROR:
        complaints.append(record.getMessage())
    return complaints is None
