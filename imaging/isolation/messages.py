"""What a parent and its child send each other.

Requests are pickled, since the child trusts its parent. Replies are JSON with byte strings
attached, since the child has read a stranger's file and the parent must run nothing that it sends.
"""

import json
import pickle
from collections.abc import Sequence
from enum import StrEnum, auto
from typing import IO, Any, NamedTuple

_LENGTH_BYTES = 8
_ATTACHED = "$bytes"  # In the JSON, an object with this key stands for a byte string.


class Limits(NamedTuple):
    """What a job may take. Memory and processor time are limited on Linux only."""

    seconds: float
    memory: int  # In bytes. No reply may be longer either.
    processor_seconds: float = 0  # Zero means no limit.
    memory_is_extra: bool = False  # If set, what the process has already is not counted.


class Reply(StrEnum):
    """The kinds of reply, each with the values that follow it."""

    CALL = auto()  # A function's name and its arguments. The child waits for the result.
    STEP = auto()  # The seconds that a step may take, and its label. Nothing follows at its end.
    DONE = auto()  # The job's result.
    REFUSED = auto()  # The names of the error's classes, nearest first, and its message.
    OUT_OF_MEMORY = auto()
    BUG = auto()  # The name of the exception's class, and the traceback.
    TAINTED = auto()  # A native library has failed, so the child must take no further job.


def send_request(pipe: IO[bytes], request: object) -> None:
    _write(pipe, [pickle.dumps(request)])


def receive_request(pipe: IO[bytes]) -> bytes:
    """Return the next request, still pickled."""
    return _read(pipe, None)


def send_reply(pipe: IO[bytes], kind: Reply, *values: object) -> None:
    """Send plain data: None, numbers, text and bytes, in lists and dicts. Tuples become lists."""
    attached: list[bytes | memoryview] = []

    def attach(value: object) -> dict[str, None]:
        if not isinstance(value, bytes | memoryview):
            raise TypeError(f"a reply cannot hold a {type(value).__name__}")
        attached.append(value)
        return {_ATTACHED: None}

    text = json.dumps([kind, *values], default=attach)
    _write(pipe, [text.encode(), *attached])


def receive_reply(pipe: IO[bytes], most_bytes: int) -> tuple[Reply, list[Any]]:
    """Raise `EOFError` if the child has ended, and `ValueError` for what is not a reply."""

    def part() -> bytes:
        nonlocal most_bytes
        data = _read(pipe, most_bytes)
        most_bytes -= len(data)
        return data

    try:
        kind, *values = json.loads(part(), object_hook=lambda o: part() if _ATTACHED in o else o)
    except (TypeError, RecursionError) as error:
        raise ValueError("the reply is not a list") from error
    return Reply(kind), values


def _write(pipe: IO[bytes], parts: Sequence[bytes | memoryview]) -> None:
    for part in parts:
        pipe.write(memoryview(part).nbytes.to_bytes(_LENGTH_BYTES))
        pipe.write(part)
    pipe.flush()


def _read(pipe: IO[bytes], most_bytes: int | None) -> bytes:
    length = int.from_bytes(_exactly(pipe, _LENGTH_BYTES))
    if most_bytes is not None and length > most_bytes:
        raise ValueError("the reply is too long")
    return _exactly(pipe, length)


def _exactly(pipe: IO[bytes], length: int) -> bytes:
    if len(data := pipe.read(length)) < length:
        raise EOFError
    return data
