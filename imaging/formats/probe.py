"""Run a step of a reader where a crash or an endless loop in its library does no harm."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..errors import InputError, LimitError
from ..isolation.child import Parent
from ..isolation.messages import Limits
from ..isolation.parent import ChildError, run_once
from ..isolation.silence import silenced
from .damage import ReaderError, damaged, decoding, with_label

MOST_SECONDS = 30  # This is processor time, so that a busy machine refuses no sound file.
MOST_WAITING_SECONDS = 180
MOST_BYTES = 1 << 30  # This is beyond what the process has already.

_ERRORS = (ReaderError, LimitError, InputError)


def probe_in_subprocess(kind: str, step: Callable[[], object], more_bytes: int = 0) -> Any:  # noqa: ANN401
    """Return what `step` does, or raise its error, or one for damage if it crashes or stalls.

    It must be possible to pickle `step`, and its result must be plain data. It may take
    `more_bytes` of memory than is usual. A process that is a child already, as on the server,
    runs the step itself within the same limits.
    """
    limits = Limits(MOST_WAITING_SECONDS, MOST_BYTES + more_bytes, MOST_SECONDS, True)
    failure = damaged(kind, "its structure crashes or stalls the library that reads it")
    if Parent.current:
        with Parent.current.step(limits, with_label(str(failure))), decoding(kind):
            return step()
    try:
        return run_once(partial(_attempt, kind, step), limits, _ERRORS)
    except ChildError as error:
        raise failure from error


def _attempt(kind: str, step: Callable[[], object]) -> object:
    with silenced(), decoding(kind):
        return step()
