"""Try a step in a child process first, where a crash or an endless loop does no harm."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import partial

from ..errors import InputError, LimitError
from .damage import ReaderError, damaged, decoding

MOST_SECONDS = 30  # Of processor time, so that a busy machine refuses no sound file.
MOST_WAITING_SECONDS = 180
MOST_BYTES = 1 << 30  # Beyond what the process has already.
# A new interpreter takes longer than most files do. But Windows has no fork, nor macOS a safe one.
FORKS = sys.platform == "linux"

Outcome = tuple[int, bytes]  # The child's exit status, and its message.

_FAILURES = {5: ReaderError, 4: LimitError, 3: InputError}
_CHILD = """import os, pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
with os.fdopen(os.dup(1), "wb") as answer:
    os.dup2(2, 1)  # What a library prints must not pass for the answer.
    status, message = pickle.load(sys.stdin.buffer)()
    answer.write(message)
sys.exit(status)"""


def probe_in_subprocess(kind: str, step: Callable[[], object], more_bytes: int = 0) -> bytes:
    """Raise the error that `step` would, or one for a crash. It must be picklable.

    If it gives bytes, they are passed on. It may take `more_bytes` of memory than is usual.
    """
    attempt = partial(_attempt, kind, step)
    if FORKS:
        from .probe_linux import in_fork

        memory = MOST_BYTES + more_bytes
        status, message = in_fork(attempt, MOST_SECONDS, MOST_WAITING_SECONDS, memory)
    else:
        status, message = _in_new_interpreter(attempt)
    if status in _FAILURES and message:
        raise _FAILURES[status](message.decode(errors="replace"))
    if status:
        raise damaged(kind, "its structure crashes or stalls the library that reads it")
    return message


def _attempt(kind: str, step: Callable[[], object]) -> Outcome:
    try:
        with decoding(kind):
            result = step()
    except InputError as error:
        status = next(status for status, each in _FAILURES.items() if isinstance(error, each))
        return status, str(error).encode(errors="replace")
    return 0, result if isinstance(result, bytes) else b""


def _in_new_interpreter(attempt: Callable[[], Outcome]) -> Outcome:
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD],
            input=pickle.dumps(sys.path) + pickle.dumps(attempt),
            capture_output=True,
            timeout=MOST_WAITING_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return 1, b""
    return child.returncode, child.stdout
