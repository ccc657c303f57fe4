"""One clear error in place of the many ways in which the decoding libraries complain."""

import logging
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ..errors import InputError, LimitError
from ..libraries import missing_library, needs_library

LONGEST_DETAIL = 120
LOGGERS = ("imagecodecs", "tifffile", "rasterio._env", "rasterio._err", "pyproj")
WARNING_MODULES = r"(PIL|cftime|h5py|netCDF4|pyproj|rasterio|tifffile|skydrip\.imaging\.formats)\b"
# These say that some code is wrong or missing, whatever file brought that to light.
FAULTS = (TypeError, AttributeError, NameError, ImportError, DeprecationWarning, SystemError)

# This holds the errors logged during this thread's read. Outside a read it is None, and logging is
# left alone.
_complaints: ContextVar[list[str] | None] = ContextVar("complaints", default=None)
_label: ContextVar[str] = ContextVar("label", default="")


class ReaderError(InputError):
    """A fault of ours, or of a library or its installation. The file may well be sound.

    It is an `InputError` because callers are promised that reading raises nothing else.
    """


def printable(text: str) -> str:
    """Return a file's own words, fit for one line of a terminal."""
    words = "".join(c if c.isprintable() else " " for c in text[: 4 * LONGEST_DETAIL]).split()
    return " ".join(words)[:LONGEST_DETAIL]


def truncated(kind: str) -> InputError:
    return InputError(f"the {kind} is truncated; get a complete copy")


def damaged(kind: str, detail: str) -> InputError:
    return InputError(
        f"the {kind} is damaged ({printable(detail)}); get a fresh copy or export it again"
    )


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Keep the libraries quiet, and report what they raise or log as an error as damage."""
    for library in LOGGERS:
        logging.getLogger(library).addFilter(_intercept)
    # The filters stay: `catch_warnings` is not safe among threads.
    for category in (UserWarning, RuntimeWarning):
        warnings.filterwarnings("ignore", category=category, module=WARNING_MODULES)
    complaints: list[str] = []
    token = _complaints.set(complaints)
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Parsers fed with garbage raise nearly every built-in type.
        raise _explained(kind, error) from error
    finally:
        _complaints.reset(token)
    # tifffile skips a broken tag or page and goes on, which could yield the wrong samples.
    if complaints:
        raise damaged(kind, complaints[0])


@contextmanager
def labelled(name: str) -> Iterator[None]:
    """Start each failure with a file's name."""
    token = _label.set(f"{name}: ")
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error
    except MemoryError as error:
        raise LimitError(f"{name}: the picture does not fit in memory; crop it") from error
    except OSError as error:
        cause = error.strerror or "it is not an ordinary file"
        raise InputError(f"{name}: cannot be read ({cause}); check the path") from error
    finally:
        _label.reset(token)


def with_label(message: str) -> str:
    """Start a message as `labelled` would, for a failure that this process may not survive."""
    return _label.get() + message


def _explained(kind: str, error: Exception) -> InputError:
    if library := missing_library(error):
        return ReaderError(needs_library(f"reading the {kind}", library))
    if kind == "TIFF" and isinstance(error, TypeError) and "'tuple'" in str(error):
        return damaged(kind, "a tag has several values where one belongs")  # tifffile trips on it.
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    is_loading = any(frame.f_code.co_name == "<module>" for frame in frames)
    if is_loading or isinstance(error, FAULTS):
        return faulty(kind, error)
    detail = str(error) or type(error).__name__
    if "truncated" in detail.lower():
        return truncated(kind)
    if "unsupported" in detail.lower() or "not supported" in detail.lower():
        return InputError(
            f"this kind of {kind} cannot be read ({printable(detail)}); convert it to PNG or TIFF"
        )
    return damaged(kind, detail)


def _intercept(record: logging.LogRecord) -> bool:
    complaints = _complaints.get()
    if complaints is not None and record.levelno >= logging.ERROR:
        complaints.append(record.getMessage())
    return complaints is None


def faulty(kind: str, error: Exception) -> ReaderError:
    return ReaderError(
        f"Skydrip or one of its libraries failed while reading the {kind} "
        f"({type(error).__name__}: {printable(str(error))}); reinstall Skydrip, or report this"
    )
