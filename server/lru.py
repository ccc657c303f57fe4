"""A cache that is bounded in bytes and shared among threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, Protocol, TypeVar

# Each value also counts for the bytes of Python objects around it, so tiny ones are bounded too.
ENTRY_OVERHEAD = 400


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Value = TypeVar("Value", bound=Sized)


class Cache(Generic[Value]):
    """Keeps the most recently used values that fit in `limit` bytes."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.used = 0
        self._values: OrderedDict[Hashable, Value] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, load: Callable[[], Value]) -> Value:
        """Return the value for a key. `load` runs unlocked, so a slow read holds up nobody else."""
        if (value := self.peek(key)) is not None:
            return value
        value = load()
        with self._lock:
            if key in self._values:
                return self._values[key]
            self._values[key] = value
            self.used += _cost(value)
            while self.used > self.limit:
                self.used -= _cost(self._values.popitem(last=False)[1])
        return value

    def peek(self, key: Hashable) -> Value | None:
        with self._lock:
            if (value := self._values.get(key)) is not None:
                self._values.move_to_end(key)
            return value

    def discard(self, key: Hashable) -> None:
        with self._lock:
            if key in self._values:
                self.used -= _cost(self._values.pop(key))


def _cost(value: Sized) -> int:
    return value.nbytes + ENTRY_OVERHEAD
